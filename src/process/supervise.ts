import { messageOf } from '../errors.ts';
import { LIMITS, SECOND } from '../limits.ts';
import { formatAddress, isEveryAddress, type ListenAddress } from '../net/listen.ts';
import type { Endpoint } from '../net/probe.ts';
import type { Log } from '../observe/log.ts';
import type { Listener } from '../tee/listener.ts';
import { countdown, pause, within } from '../time.ts';
import { type App, statusAfter } from './app.ts';
import type { ProcessFamily } from './family.ts';
import { areClosed, describeEndpoint, listensOnLoopbackOnly, waitForServer } from './readiness.ts';
import type { Stop } from './stop.ts';

export interface Supervision {
  readonly app: App;
  readonly endpoints: readonly Endpoint[];
  readonly makeListener: (endpoints: readonly Endpoint[]) => Listener;
  /** Where we stand. */
  readonly address: ListenAddress;
  readonly graceMs: number;
  readonly stop: Stop;
  readonly log: Log;
}

export interface Ending {
  readonly status: number;
  /** What remains of the grace period. */
  readonly timeLeft: () => number;
}

/** The life of a wrapped app, from its start to its clients' last bytes. */
export async function supervise(supervision: Supervision): Promise<Ending> {
  const { app, endpoints, address, stop, log } = supervision;
  let appStatus: number | undefined;
  let ownStatus: number | undefined;
  const exited = app.exited.then((status) => {
    appStatus = status;
    stop.request();
  });

  // A platform routes traffic to PORT from the moment that it opens, so the app must be ready first.
  const pids = async (): Promise<number[]> => (await app.family?.pids()) ?? [];
  const found = await waitForServer({ name: 'the app', endpoints, pids, ownPort: address.port }, stop.signal, log);
  const listener = found && supervision.makeListener([found, ...endpoints.filter((other) => other !== found)]);
  try {
    if (found && !stop.signal.aborted) {
      await listener?.listen(address);
      log.event('ready', { port: address.port, app: describeEndpoint(found), open: urlToOpen(address) });
      if (app.job) await warnIfExposed(await pids(), found, address, log);
    }
    await stop.requested;
  } catch (error) {
    log.event('error', { message: messageOf(error) });
    ownStatus = 1;
  }

  const timeLeft = stop.grace(supervision.graceMs);
  listener?.stopAccepting();
  if (app.family) await endApp(app.family, supervision, found !== undefined, timeLeft);
  await within(SECOND, exited);
  await within(timeLeft(), listener?.finish());
  await listener?.destroy();
  return { status: ownStatus ?? appStatus ?? statusAfter('SIGKILL'), timeLeft };
}

function urlToOpen({ host, port }: ListenAddress): string {
  return `http://${formatAddress(host === undefined || isEveryAddress(host) ? 'localhost' : host, port)}/`;
}

async function warnIfExposed(pids: readonly number[], app: Endpoint, own: ListenAddress, log: Log): Promise<void> {
  if (own.host !== undefined || !('port' in app) || !(await listensOnLoopbackOnly(pids, app.port))) return;
  const message = `the app listens on loopback only, but port ${own.port} is open to other machines, and the app sees them as local. To close it, add --interface 127.0.0.1`;
  log.event('warning', { message });
}

async function endApp(
  family: ProcessFamily,
  supervision: Supervision,
  wasListening: boolean,
  timeLeft: () => number,
): Promise<void> {
  const { stop, log } = supervision;
  if (await needsSignal(family, supervision, wasListening, timeLeft)) await family.signal(stop.received ?? 'SIGTERM');
  if (await family.ended(timeLeft)) return;
  log.event('killing', { message: 'the app did not end within --grace' });
  await family.kill();
}

/** Some servers take a second signal as "stop now", so an app that has had its own gets none from us. */
async function needsSignal(
  family: ProcessFamily,
  { app: { job }, endpoints, stop }: Supervision,
  wasListening: boolean,
  timeLeft: () => number,
): Promise<boolean> {
  if (!(await family.hasCore())) return false;
  if (stop.received && (await job?.justHad(stop.received))) return false;
  if (!stop.received && (await job?.everHad('SIGINT'))) {
    // Ctrl-C has ended the first process, and the others may be ending too.
    const patience = countdown(LIMITS.afterCtrlCMs);
    return !(await family.ended(() => Math.min(patience(), timeLeft() / 2)));
  }
  if (!wasListening) return true;
  // Some platforms signal every process. An app that closes its listener by itself has had its own.
  await pause(Math.min(LIMITS.ownSignalMs, timeLeft() / 2));
  return stop.received === undefined || !(await areClosed(endpoints));
}
