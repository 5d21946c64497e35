import { messageOf } from '../../core/errors.ts';
import { countdown, pause, within } from '../../core/helpers/time.ts';
import { LIMITS, SECOND } from '../../core/limits.ts';
import { formatAddress, isEveryAddress, LOOPBACK_HOSTS } from '../../core/net/listen.ts';
import { type App, statusAfter } from './app.ts';
import type { ProcessFamily } from './family.ts';
import { type AppLocation, locateApp } from './locate-app.ts';
import type { Platform } from './platform.ts';
import { PublicPort, type PublicPortOptions } from './public-port.ts';
import { describeAddress, isPortTaken, waitForServer } from './readiness.ts';

export interface Supervision extends PublicPortOptions {
  readonly platform: Platform | undefined;
}

// To list the system's sockets costs CPU that a starting app needs. In between, trying loopback is enough.
const LIST_EVERY_MS = 250;
const ON_LOOPBACK =
  'the app listens on loopback, so only this machine can reach it. To let others in, add --interface 0.0.0.0';

/** The life of a wrapped app, from its start to its clients' last bytes. Resolves to the exit status. */
export async function supervise(app: App, supervision: Supervision): Promise<number> {
  const { stop, log } = supervision;
  let appStatus: number | undefined;
  let ownStatus: number | undefined;
  const exited = app.exited.then((status) => {
    appStatus = status;
    stop.request();
  });

  // A platform routes traffic to PORT from the moment that it opens, so the app must be ready first.
  const location = await waitForApp(app.family, supervision);
  const publicPort = location && new PublicPort(location, supervision);
  try {
    if (publicPort && !stop.signal.aborted) {
      await publicPort.open();
      // In a shared group, a helper that has left for a session of its own is known only while its parent lives.
      if (app.job) await app.family?.pids();
      logReady(publicPort.listener.hosts, supervision);
    } else if (!location && appStatus !== undefined) await logEarlyEnd(app, appStatus, supervision);
    await stop.requested;
  } catch (error) {
    log.event('error', { message: messageOf(error) });
    ownStatus = 1;
    stop.request();
  }

  // PORT stays open meanwhile, for as long as the app accepts.
  if (app.family) await endApp(app, app.family, publicPort?.hasJustSeenApp === true, supervision);
  await within(SECOND, exited);
  stop.status = ownStatus ?? appStatus ?? statusAfter('SIGKILL');
  await closePort(publicPort, supervision);
  return stop.status;
}

/** The same for an app that something else starts and stops. It gets no signal from us. */
export async function accompany(options: PublicPortOptions): Promise<number> {
  const { stop, log } = options;
  const location = await waitForApp(undefined, options);
  const publicPort = location && new PublicPort(location, options);
  try {
    await publicPort?.open();
    if (publicPort) logReady(publicPort.listener.hosts, options);
    await stop.requested;
    stop.status = 0;
    await stop.within(publicPort?.whenUnneeded());
  } catch (error) {
    log.event('error', { message: messageOf(error) });
    stop.request();
  }
  await closePort(publicPort, options);
  return stop.status;
}

async function closePort(publicPort: PublicPort | undefined, { stop }: PublicPortOptions): Promise<void> {
  await stop.within(publicPort?.close());
  await stop.within(publicPort?.listener.finish());
  await publicPort?.listener.destroy();
}

function waitForApp(
  family: ProcessFamily | undefined,
  { app: address, port, stop, log }: PublicPortOptions,
): Promise<AppLocation | undefined> {
  let untilNextList = countdown(LIST_EVERY_MS);
  const find = async (): Promise<AppLocation | undefined> => {
    if (untilNextList() > 0 && 'port' in address && !(await isPortTaken({ host: undefined, ...address })))
      return undefined;
    untilNextList = countdown(LIST_EVERY_MS);
    const location = await locateApp(address);
    return location?.endpoints.length ? location : undefined;
  };
  const pids = async (): Promise<number[]> => (await family?.pids()) ?? [];
  return waitForServer({ name: 'the app', address, find, pids, ownPort: port }, stop.signal, log);
}

function logReady(hosts: readonly (string | undefined)[], { port, opensOn, app, log }: PublicPortOptions): void {
  const isOnLoopback = (host: string | undefined): boolean => !opensOn && LOOPBACK_HOSTS.includes(host ?? '');
  const [first = '::'] = hosts;
  const open = `http://${formatAddress(isEveryAddress(first) || isOnLoopback(first) ? 'localhost' : first, port)}/`;
  const message = hosts.every(isOnLoopback) ? ON_LOOPBACK : undefined;
  log.event('ready', { port, app: describeAddress(app), open, message });
}

async function logEarlyEnd(app: App, status: number, { app: address, stop, log }: Supervision): Promise<void> {
  if (!app.family || stop.received || (await app.job?.everHad('SIGINT'))) return;
  const remedy =
    'port' in address
      ? '. If it needs that port for something else, such as its metrics, give it another with --app-port auto'
      : '';
  log.event('app-ended', {
    status,
    message: `the app ended before it accepted on ${describeAddress(address)}${remedy}`,
  });
}

async function endApp(app: App, family: ProcessFamily, wasListening: boolean, supervision: Supervision): Promise<void> {
  const { stop, log } = supervision;
  if (await needsSignal(app, family, wasListening, supervision)) await family.signal(stop.received ?? 'SIGTERM');
  if (await family.ended(stop.timeLeft)) return;
  log.event('killing', { message: 'the app did not end within --grace' });
  await family.kill();
}

/** Some servers take a second signal as "stop now", so an app that has had its own gets none from us. */
async function needsSignal(
  { job, witness }: App,
  family: ProcessFamily,
  wasListening: boolean,
  { app: address, platform, stop }: Supervision,
): Promise<boolean> {
  if (!(await family.hasCore())) return false;
  if (stop.received && (await witness.justHad(stop.received))) return false;
  if (!stop.received && (await job?.everHad('SIGINT'))) {
    // Ctrl-C has ended the first process, and the others may be ending too.
    const patience = countdown(LIMITS.afterCtrlCMs);
    return !(await family.ended(() => Math.min(patience(), stop.timeLeft() / 2)));
  }
  if (!wasListening || platform?.signalsOnlyUs) return true;
  // Some platforms signal every process, one after another.
  await pause(Math.min(LIMITS.ownSignalMs, stop.timeLeft() / 2));
  if (stop.received === undefined) return true;
  const hasClosed = (await locateApp(address))?.endpoints.length === 0;
  return !hasClosed && !(await witness.justHad(stop.received));
}
