import { buildConfig, type Config } from '../../config/config.ts';
import { messageOf } from '../../core/errors.ts';
import { countdown, pause } from '../../core/helpers/time.ts';
import { LIMITS, SECOND } from '../../core/limits.ts';
import type { Counters } from '../../core/observe/counters.ts';
import type { Platform } from '../../proxy/process/platform.ts';
import type { DialTarget } from '../../proxy/tee/dial.ts';
import { Listener } from '../../proxy/tee/listener.ts';
import { type CopyingOptions, openCopying } from './copying.ts';
import { finishCopying } from './ending.ts';
import { Monitor, openVerdict } from './monitor.ts';

/** What stands in front of a wrapped app. */
export interface Front {
  makeListener(app: DialTarget): Listener;
  /** Ends the copying, and gives the summary and the reports. */
  finish(): Promise<void>;
}

export interface FrontOptions extends CopyingOptions {
  readonly platform: Platform | undefined;
}

/** The app runs already, so a copy path that cannot be set up costs only the copies. */
export async function openFront(config: Config, options: FrontOptions): Promise<Front> {
  return open(config, options).catch((error) => {
    options.log.event('relay-only', { message: `nothing is copied, because of a fault: ${messageOf(error)}` });
    return open(buildConfig([]), options);
  });
}

async function open(config: Config, options: FrontOptions): Promise<Front> {
  const { log, stop, platform } = options;
  let counters: readonly Counters[] = [];
  const verdict = await openVerdict(config, log, () => counters);
  const copying = await openCopying(config, { ...options, onTally: (more) => verdict?.findings.add(more) });
  counters = copying.counters;
  const monitor = new Monitor(config, { outputs: () => counters, verdict }, log);
  await monitor.start();

  // A --grace that the user has set says how long the platform really waits.
  const killedAfterMs = config.entries.some(({ name }) => name === 'grace') ? undefined : platform?.stopMs;
  const copyingMs = (killedAfterMs ?? Number.POSITIVE_INFINITY) - LIMITS.platformMarginMs;
  const timeLeft = (): number => Math.min(stop.timeLeft(), Math.max(0, copyingMs - stop.elapsedMs));
  let finished: Promise<unknown> | undefined;
  const finish = async (): Promise<void> => {
    finished ??= finishCopying(copying, timeLeft).then(() => monitor.finish());
    await finished;
  };
  const endCopying = (cause: string): void => {
    log.event('copying-ended', { message: `${cause}; traffic is still relayed` });
    copying.stopAdmitting();
  };

  const { exitAfter, grace } = config.settings;
  if (exitAfter)
    void pause(exitAfter).then(() => {
      endCopying('--exit-after has passed');
      return finishCopying(copying, countdown(LIMITS.finalCopiesMs + grace));
    });
  // The app keeps all of its time, so we cannot wait for its end.
  if (killedAfterMs !== undefined)
    void stop.requested.then(async () => {
      copying.flushNow();
      await pause(timeLeft());
      if (finished) return;
      endCopying(`${platform?.name} allows ${killedAfterMs / SECOND} s for a stop, unless --grace says otherwise`);
      await finish();
    });
  return { makeListener: (app) => new Listener(app, copying.makeTaps, log), finish };
}
