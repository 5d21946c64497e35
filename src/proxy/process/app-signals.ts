import { ignore } from '../../core/net/sockets.ts';
import { sendSignal } from './family.ts';
import { processTable } from './process-table.ts';
import type { SignalWitness } from './signal-witness.ts';

/** The id of the app's first process, for as long as that runs. */
type AppPid = () => number | undefined;

const FORWARDED = ['SIGHUP', 'SIGQUIT', 'SIGUSR1', 'SIGUSR2', 'SIGWINCH', 'SIGTTIN', 'SIGTTOU'] as const;

/** Passes on the signals that do not ask for a stop. `job` is given where the app shares our process group. */
export function forwardSignals(appPid: AppPid, job: SignalWitness | undefined): void {
  const forward = async (signal: NodeJS.Signals): Promise<void> => {
    if (await job?.justHad(signal)) return;
    // To the first process only: to a server's workers, these mean something else.
    const pid = appPid();
    if (pid !== undefined) sendSignal(pid, signal);
  };
  for (const signal of FORWARDED) process.on(signal, forward);
  if (job) suspendWithApp(appPid, forward);
}

/**
 * The shell watches us and not the app, so we are suspended exactly when the app is. An app may ignore Ctrl-Z, or read
 * it as a key and suspend only itself. `fg` and `bg` continue the whole group.
 */
function suspendWithApp(appPid: AppPid, forward: (signal: NodeJS.Signals) => void): void {
  const follow = async (): Promise<void> => {
    const pid = appPid();
    if (pid === undefined || !(await processTable().row(pid))?.isSuspended) return;
    // Unlike SIGSTOP, this does nothing where there is no shell to continue us.
    process.off('SIGTSTP', forward);
    process.kill(process.pid, 'SIGTSTP');
    process.on('SIGTSTP', forward);
  };
  process.on('SIGTSTP', forward).on('SIGCONT', forward);
  // One look at a time, or the end of the `ps` that a look may run would start the next.
  let isLooking = false;
  process.on('SIGCHLD', async () => {
    if (isLooking) return;
    isLooking = true;
    await follow().catch(ignore);
    isLooking = false;
  });
}
