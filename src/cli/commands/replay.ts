import { buildConfig, type Config, isFollowed } from '../../config/config.ts';
import type { OpenSource, Source } from '../../config/inputs/source.ts';
import type { SettingName, Settings } from '../../config/options/table.ts';
import { OPTIONS } from '../../config/options/table.ts';
import { usageError } from '../../errors.ts';
import { runReplayServer } from '../../inputs/replay-server.ts';
import type { Log } from '../../observe/log.ts';
import { Stop } from '../../process/stop.ts';
import { pause } from '../../time.ts';
import { FAILED } from '../run.ts';
import { openCopying } from '../wiring/copying.ts';
import { logFailures, ownLosses } from '../wiring/faults.ts';
import { Monitor, openFindings } from '../wiring/monitor.ts';
import { requireOptions } from '../wiring/options.ts';
import { showProgress } from '../wiring/progress.ts';

const DRY_RUN_OPTIONS: readonly SettingName[] = ['inputFiles', 'fileDryRun', 'copyBufferSize'];
const GRACE_POLL_MS = 100;
const CALLS_NOT_COMPARED = 'the replay was stopped before its calls were compared';

export async function replay(args: readonly string[], log: Log): Promise<number> {
  const config = forReplay((await requireOptions('replay', args, log)).config);
  const { settings } = config;
  const stop = new Stop();
  const findings = await openFindings(config);
  const outputRates = config.outputs
    .filter((output) => !isFollowed(output))
    .flatMap(({ destination: { limit } }) => (limit && 'perSecond' in limit ? [limit.perSecond] : []));
  const named = await Promise.all(
    inputsOf(config).map((open) =>
      open({ settings, outputRates, followsSessions: config.outputs.some(isFollowed), findings, log }),
    ),
  );
  const sources = named.length > 0 ? named : [replayServer(settings, log)];
  const figures = sources.flatMap((source) => source.figures ?? []);
  const copying = await openCopying(config, {
    log,
    // The 2013 server's senders are live traffic: they cannot be made to wait.
    sourceWaits: named.length > 0,
    waitsForTarget: sources.some((source) => source.isDurable),
    isRecorded: settings.inputFiles.length > 0 && sources.length === 1,
    makeGate: sources.find((source) => source.makeGate)?.makeGate,
    onTally: (more) => {
      findings?.add(more);
      for (const source of sources) source.share?.(more);
    },
  });
  const monitor = new Monitor(
    config,
    { outputs: () => copying.counters, inputs: figures, findings, listsCodes: true },
    log,
  );
  await monitor.start();
  const hideProgress = showProgress(log, sources, copying.counters, findings);
  if (settings.exitAfter) setTimeout(() => stop.request(), settings.exitAfter);

  let isComplete = false;
  let callFaults = settings.isolate && config.outputs.some(({ baseline }) => baseline) ? [CALLS_NOT_COMPARED] : [];
  let timeLeft: (() => number) | undefined;
  const graceOver = stop.requested.then(async () => {
    timeLeft = stop.grace(settings.grace);
    while (timeLeft() > 0) await pause(Math.min(GRACE_POLL_MS, timeLeft()));
    return false;
  });
  try {
    const done = Promise.all(sources.map((source) => source.run(copying, stop.signal))).then(async () => {
      const wasAllRead = !stop.signal.aborted;
      await copying.drained();
      callFaults = await copying.compareCalls();
      return wasAllRead;
    });
    isComplete = await Promise.race([done, graceOver]);
  } finally {
    await copying.close(timeLeft ?? stop.grace(settings.grace));
    hideProgress();
  }
  const wereWhole = await Promise.all(sources.map((source) => source.close?.()));
  const readsFiles = settings.inputFiles.length > 0;
  // These fail a replay even with no gate. Without its baseline, a mirror can still be judged.
  const baselines = config.outputs.filter(({ destination }) => destination.role === 'baseline').map(({ name }) => name);
  const needed = copying.counters.filter(({ output }) => !baselines.includes(output));
  const failures = logFailures(needed, readsFiles, log);
  if (wereWhole.includes(false)) failures.push('a recording could not be read to its end');

  const faults = [
    ...failures,
    ...callFaults,
    ...(readsFiles ? ownLosses(copying.counters, await findings?.report()) : []),
  ];
  if (stop.received !== undefined && !isComplete && sources.every((source) => source.endsByItself))
    faults.push(`${stop.received} cut the replay short, so the gate cannot pass`);
  const isWell = await monitor.finish(faults);
  return isWell && failures.length === 0 ? 0 : FAILED;
}

function inputsOf({ entries }: Config): OpenSource[] {
  return [...new Set(entries.flatMap(({ name }) => OPTIONS[name].open ?? []))];
}

function replayServer({ replayIp, replayPort }: Settings, log: Log): Source {
  return {
    endsByItself: false,
    run: (pipeline, signal) =>
      runReplayServer({ host: replayIp, port: replayPort }, () => pipeline.makeTaps(undefined), log, signal),
  };
}

function forReplay(config: Config): Config {
  const { inputFiles, fileDryRun, rate } = config.settings;
  const hasInput = inputsOf(config).length > 0;
  if (!hasInput && !config.entries.some(({ name }) => name === 'replayForward')) {
    throw usageError(
      'Name an input: --input-file, --input-tcp or --input-redis. With -f URL alone, this is the 2013 replay server.',
    );
  }
  if ((fileDryRun || rate !== undefined) && inputFiles.length === 0) {
    throw usageError(
      `${fileDryRun ? '--input-file-dry-run' : '--rate'} needs --input-file. To slow another input, limit the output, as in 'URL|10'.`,
    );
  }
  if (fileDryRun) return buildConfig(config.entries.filter(({ name }) => DRY_RUN_OPTIONS.includes(name)));
  if (config.outputs.length === 0) throw usageError('Name an output, such as --output-http URL or --output-stdout.');
  return config;
}
