import { within } from '../../core/helpers/time.ts';
import { LIMITS } from '../../core/limits.ts';
import { type Stop, stepMs } from '../../proxy/process/stop.ts';
import type { Listener } from '../../proxy/tee/listener.ts';
import type { Copying } from './copying.ts';

/** Lets the queued copies go out briefly, and drops the rest. */
export async function finishCopying(copying: Copying, timeLeft: () => number): Promise<void> {
  await within(stepMs(timeLeft, LIMITS.finalCopiesMs), copying.drained());
  await copying.close(timeLeft);
}

/** How `tee` and `fork` stop. The server behind them stays up, so connections are closed as they fall quiet. */
export async function stopRelaying(listener: Listener, copying: Copying, stop: Stop): Promise<void> {
  listener.stopAccepting();
  await stop.within(listener.closeWhenQuiet());
  await listener.destroy();
  await finishCopying(copying, stop.timeLeft);
}
