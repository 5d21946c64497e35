import { cacheOf } from '../../../core/helpers/cache.ts';
import { LIMITS } from '../../../core/limits.ts';
import type { SendSlot } from '../order/schedule.ts';
import { isUnder } from './losses.ts';

/** Knows which answers may differ because we sent copies out of order. */
export class Disorder {
  /** The paths that two writes may have reached in the wrong order, which leaves other data there. */
  readonly #swappedPaths = cacheOf<string, true>(LIMITS.swappedPaths);

  /** `slot` is being sent, before `overtaken` have ended. */
  note(slot: SendSlot, overtaken: readonly SendSlot[]): void {
    slot.isOutOfOrder ||= overtaken.length > 0;
    if (!slot.isWrite) return;
    // A write in its turn is taken to put the path right again.
    if (!slot.isOutOfOrder) this.#swappedPaths.delete(slot.path);
    for (const other of overtaken) {
      other.isOutOfOrder = true;
      if (other.isWrite && overlap(slot.path, other.path))
        this.#swappedPaths.set(slot.path, true).set(other.path, true);
    }
  }

  affects({ isOutOfOrder, isWrite, path }: SendSlot): boolean {
    if (isOutOfOrder || isWrite || this.#swappedPaths.size === 0) return isOutOfOrder;
    return [...this.#swappedPaths.keys()].some((swapped) => overlap(swapped, path));
  }
}

function overlap(one: string, other: string): boolean {
  return one === other || isUnder(one, other) || isUnder(other, one);
}
