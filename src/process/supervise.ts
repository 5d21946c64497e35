import { messageOf } from '../errors.ts';
import { LIMITS, SECOND } from '../limits.ts';
import type { Endpoint } from '../net/probe.ts';
import type { Log } from '../observe/log.ts';
import type { Listener } from '../tee/listener.ts';
import { countdown, pause, within } from '../time.ts';
import type { App } from './app.ts';
import { areClosed, describeEndpoint, waitForApp } from './app-port.ts';
import type { Stop } from './stop.ts';

export interface Supervision {
  readonly app: App;
  readonly endpoints: readonly Endpoint[];
  readonly makeListener: (endpoints: readonly Endpoint[]) => Listener;
  readonly port: number;
  readonly graceMs: number;
  readonly stop: Stop;
  readonly log: Log;
}

export interface Ending {
  readonly status: number;
  /** What remains of the grace period. */
  readonly timeLeft: () => number;
}

const KILLED = 137;

/** The life of a wrapped app, from its start to its clients' last bytes. */
export async function supervise(supervision: Supervision): Promise<Ending> {
  const { app, endpoints, port, stop, log } = supervision;
  let appStatus: number | undefined;
  let ownStatus: number | undefined;
  const exited = app.exited.then((status) => {
    appStatus = status;
    stop.request();
  });

  // A platform routes traffic to PORT from the moment that it opens, so the app must be ready first.
  const found = await waitForApp(endpoints, stop.signal, log);
  const listener = found && supervision.makeListener([found, ...endpoints.filter((other) => other !== found)]);
  try {
    if (found && !stop.signal.aborted) {
      await listener?.listen({ host: undefined, port });
      log.event('ready', { port, app: describeEndpoint(found), open: `http://localhost:${port}/` });
    }
    await stop.requested;
  } catch (error) {
    log.event('error', { message: messageOf(error) });
    ownStatus = 1;
  }

  const timeLeft = countdown(supervision.graceMs);
  listener?.stopAccepting();
  await endApp(supervision, found !== undefined, timeLeft);
  await within(SECOND, exited);
  await within(timeLeft(), listener?.finish());
  await listener?.destroy();
  return { status: ownStatus ?? appStatus ?? KILLED, timeLeft };
}

async function endApp(
  { app, endpoints, stop, log }: Supervision,
  wasListening: boolean,
  timeLeft: () => number,
): Promise<void> {
  const { group } = app;
  if (!group) return;
  // Some platforms signal every process, and some servers take a second signal as "stop now".
  // An app that closes its listener by itself has had its own.
  if (group.survey().hasGroup && wasListening) await pause(Math.min(LIMITS.ownSignalMs, timeLeft() / 2));
  const hadItsOwn = stop.received !== undefined && wasListening && (await areClosed(endpoints));
  if (!hadItsOwn) group.signalGroup(stop.received ?? 'SIGTERM');
  if (await group.ended(timeLeft)) return;
  log.event('killing', { message: 'the app did not end within --grace' });
  await group.kill();
  await group.ended(countdown(SECOND));
}
