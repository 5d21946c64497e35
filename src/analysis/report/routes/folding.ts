import { cacheOf } from '../../../core/helpers/cache.ts';
import { detached } from '../../../core/helpers/text.ts';
import { LIMITS } from '../../../core/limits.ts';
import { type Folds, foldSegments } from './folds.ts';

const LEAST_SIBLINGS = 50;
// A well-used sibling has been asked for several times, far more often than the average, and by a fair share of all.
const LEAST_USES = 3;
const TIMES_THE_AVERAGE = 2.5;
const LEAST_SHARE = 0.02;

interface Siblings {
  readonly uses: Map<string, number>;
  total: number;
  distinct: number;
}

/** Notices where many rare paths stand side by side, such as slugs, and folds them into one route. */
export class RouteFolder {
  readonly #folds: Record<string, readonly string[]> = {};
  readonly #byParent = cacheOf<string, Siblings>(LIMITS.comparedRoutes);

  /** Counts a path, and gives it back folded. `onFold` gets each fold that is new or has changed. */
  fold(path: string, onFold: (folds: Folds) => void): string {
    return foldSegments(path, (parent, segment) => {
      const siblings = this.#count(parent, segment);
      const before = this.#folds[parent];
      const kept = before ? withWellUsed(before, segment, siblings) : this.#firstFold(siblings);
      if (kept && kept !== before) {
        this.#folds[parent] = kept;
        onFold({ [parent]: kept });
      }
      return kept;
    });
  }

  /** The siblings that stay apart, once there are enough rare ones to fold. */
  #firstFold(siblings: Siblings): string[] | undefined {
    const { uses } = siblings;
    if (uses.size < LEAST_SIBLINGS) return undefined;
    const wellUsed = [...uses.keys()].filter((name) => isWellUsed(name, siblings));
    const areEnoughRare = uses.size - wellUsed.length >= LEAST_SIBLINGS;
    return areEnoughRare && Object.keys(this.#folds).length < LIMITS.comparedRoutes ? wellUsed : undefined;
  }

  #count(parent: string, segment: string): Siblings {
    const siblings = this.#byParent.get(parent) ?? { uses: new Map(), total: 0, distinct: 0 };
    const { uses } = siblings;
    if (siblings.total++ === 0) this.#byParent.set(detached(parent), siblings);
    const count = uses.get(segment) ?? 0;
    if (count === 0) siblings.distinct++;
    // The most recent come last, so the one that goes is long unused.
    uses.delete(segment);
    uses.set(detached(segment), count + 1);
    if (uses.size > LEAST_SIBLINGS * 3) uses.delete(uses.keys().next().value as string);
    return siblings;
  }
}

function isWellUsed(name: string, { uses, total, distinct }: Siblings): boolean {
  const count = uses.get(name) ?? 0;
  return count >= LEAST_USES && count > (TIMES_THE_AVERAGE * total) / distinct && count >= total * LEAST_SHARE;
}

/** A sibling that has become well used stays apart from now on. */
function withWellUsed(kept: readonly string[], name: string, siblings: Siblings): readonly string[] {
  const joins = kept.length < LEAST_SIBLINGS && !kept.includes(name) && isWellUsed(name, siblings);
  return joins ? [...kept, detached(name)] : kept;
}
