import { fieldValue, type Request, type Response } from '../../../core/http/message.ts';
import { pathOf } from '../../../core/http/serialize.ts';
import { isRedirection } from '../../../core/http/status.ts';
import { LIMITS } from '../../../core/limits.ts';
import { digestOf } from '../digests.ts';

/** Stands for one session's request to a path. */
export function landingKey(session: string | undefined, path: string): number {
  return digestOf(`landing ${session} ${path}`);
}

/** The key of the page that an answer redirects to. */
export function redirectKey(session: string | undefined, request: Request, head: Response): number | undefined {
  const location = isRedirection(head.status) ? fieldValue(head, 'location') : undefined;
  const base = `http://app${pathOf(request)}`;
  if (location === undefined || !URL.canParse(location, base)) return undefined;
  return landingKey(session, new URL(location, base).pathname);
}

/** The pages that writes have redirected to. What such a page first shows counts as made by the write. */
export class Landings {
  /** When each write began. */
  readonly #starts = new Map<number, number>();

  add(key: number, writeStart: number): void {
    this.#starts.set(key, writeStart);
    if (this.#starts.size > LIMITS.followedCopies) this.#starts.delete(this.#starts.keys().next().value as number);
  }

  /** When the write began that redirected here, if one did. */
  take(key: number): number | undefined {
    const start = this.#starts.get(key);
    this.#starts.delete(key);
    return start;
  }
}
