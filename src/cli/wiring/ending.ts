import { LIMITS } from '../../limits.ts';
import type { Listener } from '../../tee/listener.ts';
import { countdown, within } from '../../time.ts';
import type { Copying } from './copying.ts';

// Even when the grace period is used up, a recording's last batch is worth this.
const LEAST_FINAL_MS = 200;

/** Lets the queued copies go out briefly, and drops the rest. */
export async function finishCopying(copying: Copying, timeLeft: () => number): Promise<void> {
  await within(Math.max(LEAST_FINAL_MS, Math.min(LIMITS.finalCopiesMs, timeLeft())), copying.drained());
  await copying.close(timeLeft);
}

/** How `tee` and `fork` stop. The server behind them stays up, so connections are closed as they fall quiet. */
export async function stopRelaying(listener: Listener, copying: Copying, graceMs: number): Promise<void> {
  const timeLeft = countdown(graceMs);
  listener.stopAccepting();
  await within(timeLeft(), listener.closeWhenQuiet());
  await listener.destroy();
  await finishCopying(copying, timeLeft);
}
