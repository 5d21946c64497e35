import { buildConfig, type Config } from '../../config/config.ts';
import { messageOf } from '../../errors.ts';
import { LIMITS } from '../../limits.ts';
import type { Log } from '../../observe/log.ts';
import type { Endpoint } from '../../tee/dial.ts';
import { Listener } from '../../tee/listener.ts';
import { countdown } from '../../time.ts';
import { openCopying } from './copying.ts';
import { finishCopying } from './ending.ts';
import { Monitor, openFindings } from './monitor.ts';

/** What stands in front of a wrapped app. */
export interface Front {
  makeListener(app: readonly Endpoint[]): Listener;
  finish(timeLeft: () => number): Promise<void>;
}

/** The app runs already, so a copy path that cannot be set up costs only the copies. */
export async function openFront(config: Config, log: Log): Promise<Front> {
  return open(config, log).catch((error) => {
    log.event('relay-only', { message: `nothing is copied, because of a fault: ${messageOf(error)}` });
    return open(buildConfig([]), log);
  });
}

async function open(config: Config, log: Log): Promise<Front> {
  const findings = await openFindings(config);
  const copying = await openCopying(config, { log, onTally: (more) => findings?.add(more) });
  const monitor = new Monitor(config, { outputs: () => copying.counters, findings }, log);
  await monitor.start();
  const endCopying = (): void => {
    log.event('copying-ended', { message: '--exit-after has passed; traffic is still relayed' });
    copying.stopAdmitting();
    void finishCopying(copying, countdown(LIMITS.finalCopiesMs));
  };
  if (config.settings.exitAfter) setTimeout(endCopying, config.settings.exitAfter);
  return {
    makeListener: (app) => new Listener(app, copying.makeTaps, log),
    async finish(timeLeft) {
      await finishCopying(copying, timeLeft);
      await monitor.finish();
    },
  };
}
