import { DuplicatorError, messageOf } from '../core/errors.ts';
import { within } from '../core/helpers/time.ts';
import { SECOND } from '../core/limits.ts';
import { Log } from '../core/observe/log.ts';
import { Stop, stepMs } from '../proxy/process/stop.ts';
import { abandonStuckWork } from '../proxy/process/stuck-work.ts';
import { tuneHeap } from './heap.ts';
import { FAILED, WRONG_USAGE } from './status.ts';

/** An exit status, or the signal to end by. */
export type Exit = number | 'SIGINT';

const INTERRUPTED = 130;
const LAST_LINES_MS = 3 * SECOND;

/** Runs a command to its end. This is the only place that exits. */
export async function runToExit(command: (log: Log, stop: Stop) => Promise<Exit>): Promise<never> {
  tuneHeap();
  const log = new Log();
  const stop = new Stop();
  const givenUp = stop.overdue.then(() => {
    log.event('error', { message: 'the stop has outlasted --grace, so the rest of it is given up' });
    return stop.status;
  });
  const status = await Promise.race([command(log, stop), givenUp]).catch((error: unknown) => {
    const isExplained = error instanceof DuplicatorError;
    log.footer([]);
    log.text(`${isExplained ? error.message : ((error as Error).stack ?? error)}\n`);
    return isExplained && error.code === 'ERR_USAGE' ? WRONG_USAGE : FAILED;
  });
  await within(stepMs(stop.timeLeft, LAST_LINES_MS), log.flushed());
  await abandonStuckWork();
  if (typeof status === 'number') process.exit(status);
  process.removeAllListeners(status);
  process.kill(process.pid, status);
  // Process 1 cannot be ended that way.
  process.exit(INTERRUPTED);
}

/** For processes that relay real traffic, which a fault elsewhere must not stop. */
export function surviveFaults(log: Log): void {
  process.on('uncaughtException', (error) =>
    log.once(`fault ${messageOf(error)}`, 'fault', { error: error?.stack ?? messageOf(error) }),
  );
  process
    .removeAllListeners('warning')
    .on('warning', ({ message }) => log.once(`warning ${message}`, 'warning', { message }));
}
