import type { Config } from '../../config/config.ts';
import { messageOf } from '../../core/errors.ts';
import type { HostPort } from '../../core/net/address.ts';
import type { Log } from '../../core/observe/log.ts';
import type { GateMaker } from '../../core/pipeline/output.ts';
import type { Stop } from '../../proxy/process/stop.ts';
import { runningServer } from '../../proxy/tee/dial.ts';
import { Listener } from '../../proxy/tee/listener.ts';
import { surviveFaults } from '../run.ts';
import { FAILED } from '../status.ts';
import { openCopying } from '../wiring/copying.ts';
import { stopRelaying } from '../wiring/ending.ts';
import { type FromMember, type FromPrimary, PORT_VARIABLE } from './messages.ts';

// A member that is killed takes the counts since its last report with it.
const REPORT_MS = 100;

function tell(message: FromMember): Promise<void> {
  return new Promise((resolve) => process.send?.(message, undefined, undefined, () => resolve()));
}

function askingThePrimary(): GateMaker {
  const waiting: ((isGranted: boolean) => void)[] = [];
  process.on('message', ({ isGranted }: FromPrimary) => waiting.shift()?.(isGranted));
  return (output) => () =>
    new Promise((resolve) => {
      waiting.push(resolve);
      void tell({ type: 'may-copy', output });
    });
}

/** One of `tee`'s processes. */
export async function runMember(config: Config, server: HostPort, log: Log, stop: Stop): Promise<number> {
  const { teeProcesses, listenHost, grace } = config.settings;
  stop.catchSignals(grace);
  const copying = await openCopying(config, {
    log,
    stop,
    ownAddresses: [server, { host: listenHost, port: Number(process.env[PORT_VARIABLE]) }],
    processes: teeProcesses,
    makeGate: teeProcesses > 1 ? askingThePrimary() : undefined,
    onTally: (tally) => void tell({ type: 'tally', tally }),
  });
  const listener = new Listener(await runningServer(server), copying.makeTaps, log);
  try {
    await tell({
      type: 'listening',
      address: await listener.listen({ host: listenHost, port: Number(process.env[PORT_VARIABLE]) }),
    });
  } catch (error) {
    await copying.close(() => 0);
    await tell({ type: 'cannot-listen', message: messageOf(error) });
    return FAILED;
  }
  surviveFaults(log);

  let reported = '';
  const report = async (): Promise<void> => {
    const text = JSON.stringify(copying.counters);
    if (text === reported) return;
    reported = text;
    await tell({ type: 'counters', counters: copying.counters });
  };
  setInterval(report, REPORT_MS);
  await stop.requested;
  await stopRelaying(listener, copying, stop);
  await report();
  return 0;
}
