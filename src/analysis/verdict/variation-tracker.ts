import { cacheOf } from '../../core/helpers/cache.ts';
import { fnv1a } from '../../core/helpers/fnv.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Fact } from './evidence.ts';
import type { Observation } from './observation.ts';
import { TIMES_ODD } from './sign-test.ts';

/** The exchanges through which the mirror has stayed on one value. */
interface Streak extends Pick<Observation, 'mirror' | 'counterpart'> {
  readonly length: number;
  readonly oldValues: readonly number[];
}

/** One place of one target, and what it last held. */
interface Repeats extends Pick<Observation, 'old' | 'mirror' | 'as'> {
  /** How often the first observation has come again, and whether any other has. */
  readonly count: number;
  readonly hasVaried: boolean;
}

export type FactCounts = [Fact, number][];

const STUCK_AFTER = 5;
// With few possible values, a mirror stays on one now and then by chance. With many, it does not.
const MANY_VALUES_WEIGHT = 10;

/** Watches how each side's value at a place moves from one exchange to the next. */
export class VariationTracker {
  readonly #streaks = cacheOf<number, Streak>(LIMITS.watchedValues);
  readonly #repeats = cacheOf<number, Repeats>(LIMITS.watchedValues);

  /** `identity` is the same for identical requests. Gives the facts that this observation adds, or takes back. */
  see(place: string, identity: string, now: Observation): FactCounts {
    const onTarget = fnv1a(place + identity);
    const movement = now.as === 'odd' || now.as === 'varied' ? [] : this.#seeMovement([onTarget, fnv1a(place)], now);
    return [...movement, ...this.#seeRepeats(onTarget, now)];
  }

  /** Noise is noise on both sides, so the mirror's value must move when the old side's does. */
  #seeMovement(keys: readonly [target: number, route: number], now: Observation): FactCounts {
    const before = this.#streaks.get(keys[0]) ?? this.#streaks.get(keys[1]);
    const oldMoved = before !== undefined && before.counterpart !== now.counterpart;
    const mirrorMoved = before !== undefined && before.mirror !== now.mirror;
    const facts: FactCounts = [];
    if (oldMoved || mirrorMoved) facts.push(['changing', 1]);
    if (mirrorMoved) facts.push(['moved', 1]);

    let streak: Streak = before ?? startOf(now);
    if (mirrorMoved) streak = startOf(now);
    else if (before && (oldMoved || now.as === 'learnable')) {
      const oldValues = [...new Set([...before.oldValues, now.counterpart])].slice(-STUCK_AFTER);
      streak = { mirror: now.mirror, counterpart: now.counterpart, length: before.length + 1, oldValues };
      facts.push(['stuck', stuckWeight(streak)]);
    }
    for (const key of keys) this.#streaks.set(key, streak);
    return facts;
  }

  #seeRepeats(key: number, { old, mirror, as }: Observation): FactCounts {
    const before = this.#repeats.get(key);
    if (!before) {
      this.#repeats.set(key, { old, mirror, as, count: 0, hasVaried: false });
      return [];
    }
    const isSame = as === before.as && old === before.old && mirror === before.mirror;
    const hasVaried = before.hasVaried || !isSame;
    const after = { old, mirror, as, count: hasVaried ? before.count : before.count + 1, hasVaried };
    this.#repeats.set(key, after);

    const facts: FactCounts = [
      ...standing(after),
      ...standing(before).map(([fact, count]): [Fact, number] => [fact, -count]),
    ];
    if (as === 'guess') facts.push([old === before.old ? 'repeated' : 'renewed', 1]);
    return facts;
  }
}

function startOf({ mirror, counterpart }: Observation): Streak {
  return { mirror, counterpart, length: 1, oldValues: [counterpart] };
}

function stuckWeight({ length, oldValues }: Streak): number {
  const exchanges = length === STUCK_AFTER ? STUCK_AFTER : Number(length > STUCK_AFTER);
  return exchanges * (oldValues.length === STUCK_AFTER ? MANY_VALUES_WEIGHT : 1);
}

/** What one target shows about its place, as things stand. */
function standing({ as, count, hasVaried }: Repeats): FactCounts {
  if (hasVaried) return as === 'learnable' ? [['unsteady', 1]] : [];
  // Each further repeat makes chance far less likely.
  if (as === 'learnable') return [['steady', count ** 2]];
  return as === 'odd' && count + 1 >= TIMES_ODD ? [['always odd', 1]] : [];
}
