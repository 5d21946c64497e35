import { ignore } from '../../core/net/sockets.ts';

/** For a child of ours. A platform's stop signals every process, but the last copies still need this one. */
export function liveAsLongAsParent(): void {
  for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP', 'SIGUSR1', 'SIGUSR2']) process.on(signal, ignore);
  process.on('disconnect', () => process.exit());
}
