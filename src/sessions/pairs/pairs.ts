import { LIMITS } from '../../limits.ts';
import { detached } from '../../text.ts';
import { compactKey, TwoTierCache } from '../tiered-cache.ts';

/** The mirror's value in the place of one of the app's. */
export interface Pair {
  readonly mirror: string;
  wasSentBack: boolean;
  onSentBack?: (() => void) | undefined;
}

/** The owner of what belongs to no one session. */
export const EVERYONE = '';
/** The scope of a value that is long and random enough to be paired wherever it appears. */
export const ANYWHERE = '';

const PAIR_BYTES = 240;

/** Tokens, cursors and the values of forms, each of one session and within one scope. */
export class Pairs {
  readonly #cache = new TwoTierCache<Pair>(LIMITS.pairBytes, ({ mirror }) => PAIR_BYTES + mirror.length);

  offer(owner: string, scope: string, app: string, mirror: string): void {
    if (app === '' || Math.max(app.length, mirror.length) > LIMITS.pairedCharacters) return;
    const key = keyOf(owner, scope, app);
    if (this.#cache.peek(key)?.mirror !== mirror)
      this.#cache.set(key, { mirror: detached(mirror), wasSentBack: false });
  }

  peek(owners: readonly string[], scope: string, app: string): Pair | undefined {
    for (const owner of owners) {
      const pair = this.#cache.peek(keyOf(owner, scope, app));
      if (pair) return pair;
    }
    return undefined;
  }

  /** For a value that a client has sent back. */
  use(owners: readonly string[], scope: string, app: string): string | undefined {
    if (app.length > LIMITS.pairedCharacters) return undefined;
    for (const owner of owners) {
      const pair = this.#cache.use(keyOf(owner, scope, app));
      if (!pair) continue;
      pair.wasSentBack = true;
      pair.onSentBack?.();
      pair.onSentBack = undefined;
      return pair.mirror;
    }
    return undefined;
  }
}

function keyOf(owner: string, scope: string, app: string): string {
  return compactKey(`${owner}\n${scope}\n${app}`);
}
