import { LRUCache } from 'lru-cache';
import { fnv1a } from '../fnv.ts';
import { LIMITS } from '../limits.ts';
import type { Fact } from './evidence.ts';

/** Digests of what each side had at one aspect of one exchange. */
export interface Sighting {
  readonly app: number;
  readonly copy: number;
  /** The app is known to vary it, or else nothing would excuse it. */
  readonly mustVary: boolean;
}

interface Streak {
  readonly last: Sighting;
  /** The exchanges through which the mirror has stayed on one value, and the app's different values in them. */
  readonly length: number;
  readonly appValues: readonly number[];
}

const STUCK_AFTER = 5;
// With few possible values, a mirror stays on one now and then by chance. With many, it does not.
const MANY_VALUES_WEIGHT = 10;

/** Noise is noise on both sides. This sees whether the mirror's value moves when the app's does. */
export class Movement {
  readonly #streaks = new LRUCache<number, Streak>({ max: LIMITS.watchedValues });

  /** `key` is the output, the route and the aspect. Gives the facts that this sighting adds. */
  see(key: string, identity: string, now: Sighting): [Fact, number][] {
    const keys = [fnv1a(key + identity), fnv1a(key)] as const;
    const before = this.#streaks.get(keys[0]) ?? this.#streaks.get(keys[1]);
    const facts: [Fact, number][] = [];
    let streak: Streak = { last: now, length: 1, appValues: [now.app] };
    if (before) {
      const [appMoved, copyMoved] = [before.last.app !== now.app, before.last.copy !== now.copy];
      if (appMoved || copyMoved) facts.push(['changing', 1]);
      if (copyMoved) facts.push(['moved', 1]);
      else if (!appMoved && !now.mustVary) streak = before;
      else {
        streak = {
          last: now,
          length: before.length + 1,
          appValues: [...new Set([...before.appValues, now.app])].slice(-STUCK_AFTER),
        };
        const exchanges = streak.length === STUCK_AFTER ? STUCK_AFTER : Number(streak.length > STUCK_AFTER);
        if (exchanges > 0)
          facts.push(['stuck', exchanges * (streak.appValues.length === STUCK_AFTER ? MANY_VALUES_WEIGHT : 1)]);
      }
    }
    for (const each of keys) this.#streaks.set(each, streak);
    return facts;
  }
}
