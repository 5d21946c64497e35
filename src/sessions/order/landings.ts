import { LRUCache } from 'lru-cache';
import type { Request, Response } from '../../http/message.ts';
import { fieldValue } from '../../http/message.ts';
import { pathOf } from '../../http/serialize.ts';
import { isRedirection } from '../../http/status.ts';
import { LIMITS } from '../../limits.ts';
import { compactKey } from '../tiered-cache.ts';

/** The pages that writes have redirected to. What such a page first shows counts as made by the write. */
export class Landings {
  /** When each write began. */
  readonly #starts = new LRUCache<string, number>({ max: LIMITS.followedCopies });

  /** When the write began that redirected this session here, if one did. */
  take(session: string | undefined, request: Request): number | undefined {
    if (this.#starts.size === 0) return undefined;
    const key = compactKey(`${session} ${pathOf(request)}`);
    const start = this.#starts.get(key);
    this.#starts.delete(key);
    return start;
  }

  /** For the answer to a write, or to a page that a write led to. */
  note(session: string | undefined, request: Request, head: Response, writeStart: number): void {
    const location = isRedirection(head.status) ? fieldValue(head, 'location') : undefined;
    const base = `http://app${pathOf(request)}`;
    if (location !== undefined && URL.canParse(location, base))
      this.#starts.set(compactKey(`${session} ${new URL(location, base).pathname}`), writeStart);
  }
}
