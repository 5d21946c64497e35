import { buildConfig, type Config, inputOf, isFollowed } from '../../config/config.ts';
import type { OpenSource, Source } from '../../config/inputs/source.ts';
import { loadOptions, refuseProblems } from '../../config/load.ts';
import { OPTIONS, type SettingName, type Settings } from '../../config/options/table.ts';
import { findSharedStores } from '../../config/shared-stores.ts';
import { messageOf, usageError } from '../../core/errors.ts';
import { pause } from '../../core/helpers/time.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Log } from '../../core/observe/log.ts';
import { LIVE, replayMode } from '../../core/pipeline/source-mode.ts';
import { userEnvironment } from '../../proxy/process/environment.ts';
import type { Stop } from '../../proxy/process/stop.ts';
import { runReplayServer } from '../../traffic/inputs/replay-server.ts';
import { FAILED } from '../status.ts';
import { type Copying, openCopying } from '../wiring/copying.ts';
import type { Costs } from '../wiring/costs.ts';
import { Monitor, openVerdict } from '../wiring/monitor.ts';
import { reportingNoStart } from '../wiring/no-start.ts';
import { acceptOptions, hidePasswords } from '../wiring/options.ts';
import { showProgress } from '../wiring/progress.ts';
import type { Publisher } from '../wiring/publisher.ts';
import { mayYetCrash, ReplayRun } from '../wiring/replay-run.ts';

/** A replay whose inputs and outputs are open. */
interface Started {
  readonly config: Config;
  readonly run: ReplayRun;
  readonly copying: Copying;
  readonly verdict: Publisher | undefined;
  readonly costs: Costs | undefined;
}

const DRY_RUN_OPTIONS: readonly SettingName[] = ['inputFiles', 'fileDryRun', 'copyBufferSize'];

export async function replay(args: readonly string[], log: Log, stop: Stop): Promise<number> {
  hidePasswords(args);
  const loaded = await loadOptions('replay', args, userEnvironment());
  const reproducing =
    loaded.config.settings.reproduce === undefined ? undefined : await import('../wiring/reproducing.ts');
  const started = await reportingNoStart(loaded.config, inputOf(loaded.config), () => {
    const { config } = acceptOptions(loaded, log);
    return start(forReplay(reproducing?.forReproducing(config) ?? config), log, stop);
  });
  const { config, run, copying, verdict, costs } = started;
  const inputs = run.sources.flatMap((source) => source.figures ?? []);
  const trouble = (): string | undefined => run.sources.map((source) => source.trouble?.()).find(Boolean);
  const monitor = new Monitor(
    config,
    { outputs: () => run.outputs, inputs, verdict, listsCodes: true, trouble, playedMs: () => run.playedMs },
    log,
  );
  await monitor.start();
  const hideProgress = showProgress(log, run, verdict, () => costs?.progress());
  const { exitAfter } = config.settings;
  if (exitAfter) setTimeout(() => stop.request(), exitAfter);

  const error = await stop.within(play(started, stop)).then(
    () => undefined,
    (error: unknown) => error,
  );
  if (reproducing && verdict && !error) {
    hideProgress();
    await log.flushed();
    await reproducing.showReproduced(config, copying, verdict, stop);
  }
  const stoppedBy = stop.received ?? (stop.signal.aborted ? '--exit-after' : undefined);
  stop.request();
  await copying.close(stop.timeLeft);
  hideProgress();
  await Promise.all(run.sources.map((source) => source.close?.(stop.timeLeft)));
  if (error) run.noteFault(messageOf(error));
  run.end(stoppedBy);
  if (error) {
    await verdict?.finish();
    throw error;
  }
  const lag = run.lag();
  if (lag) log.event('warning', { message: lag });
  const failures = run.failures();
  const unsent = run.unsent(stop.received);
  // The gate names the failures itself.
  for (const message of config.settings.failOnDiff ? unsent : [...failures, ...unsent]) log.event('error', { message });
  return (await monitor.finish()) && failures.length + unsent.length === 0 ? 0 : FAILED;
}

async function start(config: Config, log: Log, stop: Stop): Promise<Started> {
  const { settings } = config;
  stop.catchSignals(settings.grace);
  const run = new ReplayRun(config);
  const verdict = await openVerdict(
    config,
    log,
    () => run.outputs,
    () => run.account(),
  );
  const findings = verdict?.findings;
  const outputRates = config.outputs
    .filter((output) => !isFollowed(output))
    .flatMap(({ destination: { limit } }) => (limit && 'perSecond' in limit ? [limit.perSecond] : []));
  const context = { settings, outputRates, followsSessions: config.outputs.some(isFollowed), findings, log };
  const named = await Promise.all(inputsOf(config).map((open) => open(context)));
  const sources = named.length > 0 ? named : [replayServer(settings, log)];
  const sharedStores = findSharedStores(config, userEnvironment(), inputOf(config) === 'endless');
  if (sharedStores.length > 0 && (await mayHoldWrites(sources))) refuseProblems(sharedStores);
  const isDurable = sources.some((source) => source.isDurable);
  const costs =
    verdict && settings.compareCost !== undefined
      ? new (await import('../wiring/costs.ts')).Costs(config, verdict, log)
      : undefined;
  const copying = await openCopying(config, {
    meterFor: costs?.meterFor,
    onResult: costs?.noteResult,
    log,
    stop,
    source: sources.some(({ cannotWait }) => cannotWait)
      ? LIVE
      : replayMode(inputOf(config) === 'files' ? 'files' : 'stream', isDurable),
    makeGate: sources.find((source) => source.makeGate)?.makeGate,
    onSessionsLost: () => run.noteSessionsLost(),
    onTally: (more) => {
      findings?.add(more);
      for (const source of sources) source.share?.(more);
    },
  });
  run.sources = sources;
  run.outputs = copying.counters;
  run.migrations = copying.migrations;
  return { config, run, copying, verdict, costs };
}

async function play({ config, run, copying, costs }: Started, stop: Stop): Promise<void> {
  run.begin();
  await Promise.all(run.sources.map((source) => source.run(copying, stop.signal)));
  await copying.drained();
  run.notePlayed();
  const [callFaults, rowFaults] = await Promise.all([
    copying.compareCalls(),
    copying.compareRows(),
    mayYetCrash(config) && pause(LIMITS.crashWaitMs, stop.signal),
  ]);
  run.noteDrained(callFaults, rowFaults);
  if (!costs || stop.signal.aborted) return;
  // What is played from here on counts in no figure but the costs.
  run.outputs = structuredClone(copying.counters);
  await costs.decide(copying, run.sources[0]?.reread, stop.signal);
}

async function mayHoldWrites(sources: readonly Source[]): Promise<boolean> {
  return (await Promise.all(sources.map((source) => source.hasOnlyReads?.()))).some((hasOnlyReads) => !hasOnlyReads);
}

function inputsOf({ entries }: Config): OpenSource[] {
  return [...new Set(entries.flatMap(({ name }) => OPTIONS[name].open ?? []))];
}

function replayServer({ replayIp, replayPort }: Settings, log: Log): Source {
  return {
    cannotWait: true,
    run: (pipeline, signal) =>
      runReplayServer({ host: replayIp, port: replayPort }, () => pipeline.makeTaps(undefined), log, signal),
  };
}

function forReplay(config: Config): Config {
  const { inputFiles, fileDryRun, rate } = config.settings;
  const hasInput = inputsOf(config).length > 0;
  if (!hasInput && !config.entries.some(({ name }) => name === 'replayForward')) {
    throw usageError(
      'Name an input: --input-file, --input-http, --input-tcp or --input-redis. With -f URL alone, this is the 2013 replay server.',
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
