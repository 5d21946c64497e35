import { digestOf, inClone } from '../digests.ts';
import type { SendSlot } from '../order/schedule.ts';
import type { SessionRequest } from '../requests.ts';

/** What one clone's copy waits for. `clones` is how many each lap has. */
export function waitsOf(
  followed: SessionRequest,
  clones: number,
  isCompared: boolean,
): Pick<SendSlot, 'needs' | 'gives'> {
  const { exchange, clone, writeStart, needs, gives } = followed;
  const first = clone - (clone % clones);
  const own = (keys: readonly number[], number = clone): number[] => keys.map((key) => inClone(key, number));
  // A mirror and its baseline list their records alike only if they made them in one order.
  const turn = isCompared && clones > 1 && writeStart !== undefined ? [digestOf(`turn ${exchange.id}`)] : [];
  // A further clone may have to borrow a record of the first one's.
  const borrowed = clone > first ? [...own(needs, first), ...own(turn, clone - 1)] : [];
  return { needs: [...own(needs), ...borrowed], gives: own([...gives, ...turn]) };
}
