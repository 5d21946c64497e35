import { buildConfig, type Config } from '../../config/config.ts';
import { messageOf } from '../../errors.ts';
import { LIMITS } from '../../limits.ts';
import type { Endpoint } from '../../net/probe.ts';
import { Listener } from '../../tee/listener.ts';
import { countdown } from '../../time.ts';
import type { CopyingOptions } from './copying.ts';
import { openCopying } from './copying.ts';
import { finishCopying } from './ending.ts';
import { Monitor, openFindings } from './monitor.ts';

/** What stands in front of a wrapped app. */
export interface Front {
  makeListener(app: readonly Endpoint[]): Listener;
  finish(timeLeft: () => number): Promise<void>;
}

/** The app runs already, so a copy path that cannot be set up costs only the copies. */
export async function openFront(config: Config, options: CopyingOptions): Promise<Front> {
  return open(config, options).catch((error) => {
    options.log.event('relay-only', { message: `nothing is copied, because of a fault: ${messageOf(error)}` });
    return open(buildConfig([]), options);
  });
}

async function open(config: Config, options: CopyingOptions): Promise<Front> {
  const { log } = options;
  const findings = await openFindings(config);
  const copying = await openCopying(config, { ...options, onTally: (more) => findings?.add(more) });
  const monitor = new Monitor(config, { outputs: () => copying.counters, findings }, log);
  await monitor.start();
  const endCopying = (): void => {
    log.event('copying-ended', { message: '--exit-after has passed; traffic is still relayed' });
    copying.stopAdmitting();
    void finishCopying(copying, countdown(LIMITS.finalCopiesMs + config.settings.grace));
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
