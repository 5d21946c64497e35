import { LRUCache } from 'lru-cache';
import { LIMITS } from '../../limits.ts';
import { isUnder } from '../losses.ts';
import type { Turn } from './schedule.ts';

/** Knows which answers may differ because we sent copies out of order. */
export class Disorder {
  /** The paths that two writes may have reached in the wrong order, which leaves other data there. */
  readonly #swappedPaths = new LRUCache<string, true>({ max: LIMITS.swappedPaths });

  /** `turn` is being sent, before `overtaken` have ended. */
  note(turn: Turn, overtaken: readonly Turn[]): void {
    turn.isOutOfOrder ||= overtaken.length > 0;
    if (!turn.isWrite) return;
    // A write in its turn is taken to put the path right again.
    if (!turn.isOutOfOrder) this.#swappedPaths.delete(turn.path);
    for (const other of overtaken) {
      other.isOutOfOrder = true;
      if (other.isWrite && overlap(turn.path, other.path))
        this.#swappedPaths.set(turn.path, true).set(other.path, true);
    }
  }

  affects({ isOutOfOrder, isWrite, path }: Turn): boolean {
    return isOutOfOrder || (!isWrite && [...this.#swappedPaths.keys()].some((swapped) => overlap(swapped, path)));
  }
}

function overlap(one: string, other: string): boolean {
  return one === other || isUnder(one, other) || isUnder(other, one);
}
