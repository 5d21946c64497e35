import { writeLoadReport } from '../../admin/write-report.ts';
import type { Config, OutputConfig } from '../../config/config.ts';
import { refuseProblems } from '../../config/load.ts';
import { writesSucceed } from '../../config/session-warnings.ts';
import { findSharedStores } from '../../config/shared-stores.ts';
import { DuplicatorError, usageError } from '../../core/errors.ts';
import { counted } from '../../core/helpers/numbers.ts';
import { isSafeMethod } from '../../core/http/message.ts';
import { LIMITS, MB, SECOND } from '../../core/limits.ts';
import type { Log } from '../../core/observe/log.ts';
import { Rules } from '../../core/rules/rules.ts';
import { LoadTest } from '../../load/load-test.ts';
import { type Recording, readRecording } from '../../load/recording.ts';
import { summarizeLoad } from '../../load/summary.ts';
import { userEnvironment } from '../../proxy/process/environment.ts';
import type { Stop } from '../../proxy/process/stop.ts';
import { findRecordings } from '../../traffic/inputs/file/find.ts';
import { FileInput } from '../../traffic/inputs/file/input.ts';
import { FAILED } from '../status.ts';
import { showLive } from '../terminal.ts';
import { hidePasswords, requireOptions } from '../wiring/options.ts';
import { maskSettingsOf, ruleSettingsOf } from '../wiring/setup.ts';
import { Targets } from '../wiring/targets.ts';

export async function load(args: readonly string[], log: Log, stop: Stop): Promise<number> {
  hidePasswords(args);
  const { config } = await requireOptions('load', args, log);
  const { settings } = config;
  const mirror = requireMirror(config);
  const recording = await readFiles(mirror, log);
  const rules = new Rules(ruleSettingsOf(mirror.settings, undefined));
  const test = new LoadTest(recording, ({ exchange }) => rules.accepts(exchange.request), {
    rates: settings.loadRates,
    durationMs: settings.loadDuration,
    maxFailures: settings.maxFailures,
    maxLatencyMs: settings.maxLatency,
    log,
  });
  const isWrite = ({ exchange: { request } }: Recording['visits'][0][0]): boolean =>
    !isSafeMethod(request.method) && rules.accepts(request);
  if (recording.visits.some((visit) => visit.some(isWrite))) {
    refuseProblems(findSharedStores(config, userEnvironment(), false));
    log.event('warning', { message: `in a load test, ${writesSucceed(settings)}` });
  }

  const writeReports = async (): Promise<void> => {
    for (const file of settings.loadReports) await writeLoadReport(file, test.report());
  };
  // At once, so that an earlier report is never taken for this one, and a wrong name costs no test.
  await writeReports();
  stop.catchSignals(settings.grace);
  const targets = new Targets(config, log, stop);
  const hideProgress = showLive(log, () => progressOf(test));
  try {
    await targets.open(recording.hasAnswers);
    await stop.within(test.run(targets.all, writeReports, stop.signal));
  } finally {
    hideProgress();
    stop.request();
    await targets.close();
  }
  await writeReports();
  const { result, headline, details } = summarizeLoad(test.report());
  log.event('verdict', { message: `${headline} ${details}`, result });
  for (const file of settings.loadReports) log.event('report', { file });
  return result === 'passed' ? 0 : FAILED;
}

function requireMirror({ settings, outputs }: Config): OutputConfig {
  const mirror = outputs.find(({ destination }) => destination.role === 'mirror');
  if (settings.inputFiles.length === 0) throw usageError('Name a recording, with --input-file.');
  if (!mirror) throw usageError('Name what to load, with --output-http URL or --output-command COMMAND.');
  if (settings.findLimit === (settings.loadRates !== undefined))
    throw usageError('Give either the steps, as in --rate 1x,2x,5x, or --find-limit.');
  const hasPace = settings.inputFiles.some(({ speed, perSecond }) => speed !== 1 || perSecond !== undefined);
  if (hasPace || outputs.some(({ destination }) => destination.limit))
    throw usageError(
      'A load test sets its own pace. Take the part after | off the file or the address, and use --rate.',
    );
  return mirror;
}

async function readFiles({ settings }: OutputConfig, log: Log): Promise<Recording> {
  const globs = settings.inputFiles.map(({ glob }) => glob);
  const figures = { requests: 0, damaged: 0, refused: 0 };
  const exchanges = FileInput.exchangesOf({
    series: await findRecordings(globs, settings.loadReports),
    depth: settings.fileReadDepth,
    host: settings.inputHost,
    maxBodyBytes: settings.copyBufferSize,
    figures,
    log,
  });
  const naming = {
    mask: maskSettingsOf(settings),
    routes: settings.compareRoutes,
    operations: settings.openApis.flat(),
  };
  const recording = await readRecording(exchanges, naming);
  if (figures.refused > 0) throw new DuplicatorError('ERR_BAD_RECORDING', 'A recording could not be read to its end.');
  if (recording.visits.length === 0)
    throw new DuplicatorError('ERR_BAD_RECORDING', `${globs.join(', ')}: no usable request was recorded there`);
  if (recording.isCut) {
    const kept = counted(recording.visits.flat().length, 'request');
    log.event('note', { message: `a load test keeps ${LIMITS.loadedBytes / MB} MB, so it plays the first ${kept}` });
  }
  return recording;
}

function progressOf({ doing }: LoadTest): string[] {
  if (!doing?.step) return doing ? [`${doing.output}: ${doing.what}`] : [];
  const { output, what, step } = doing;
  const now = performance.now();
  const [phase, until] = now < step.measuredFrom ? ['warming up', step.measuredFrom] : ['measuring', step.end];
  const last = step.moments.all.at(-1);
  return [
    `${output}: ${what}, ${now < until ? `${phase} for ${Math.ceil((until - now) / SECOND)} s more` : 'waiting for the last answers'}`,
    last
      ? `  ${last.rate} answered and ${last.failures} failed a second, 95% within ${last.p95Ms ?? '–'} ms, ${counted(last.users, 'user')}`
      : '',
  ];
}
