import { isCompared, isFollowed, isReported, type OutputConfig } from '../../config/config.ts';
import type { ExchangeDestination, OutputContext } from '../../config/outputs/destination.ts';
import { writesSucceed } from '../../config/session-warnings.ts';
import type { Backlog } from '../../copy-process/parent/backlog.ts';
import type { CompareQueue } from '../../copy-process/parent/compare-queue.ts';
import type { FollowedCopies } from '../../copy-process/parent/followed-output.ts';
import type { GapCounter } from '../../copy-process/parent/gap-counter.ts';
import { withRules } from '../../copy-process/parent/ruled-output.ts';
import type { Supervisor } from '../../copy-process/parent/supervisor.ts';
import { LIMITS } from '../../core/limits.ts';
import type { HostPort } from '../../core/net/address.ts';
import { type Counters, isLeftOut, type Loss } from '../../core/observe/counters.ts';
import { type Gap, isGap } from '../../core/observe/gaps.ts';
import { Branch, type GapListener } from '../../core/pipeline/branch.ts';
import { Breaker } from '../../core/pipeline/breaker.ts';
import { type Gate, type GateMaker, type Output, withGate } from '../../core/pipeline/output.ts';
import type { SourceMode } from '../../core/pipeline/source-mode.ts';
import type { Turns } from '../../core/pipeline/turns.ts';
import { createLimiter, type Limiter, mostCopies } from '../../core/rules/limit.ts';
import { Rules } from '../../core/rules/rules.ts';
import type { ProcessMeter } from '../../proxy/process/meter.ts';
import { RawOutput } from '../../proxy/tee/raw-output.ts';
import type { Crash } from '../../traffic/outputs/command.ts';
import { comparedOf, handleResults, type ResultContext } from './results.ts';
import { ruleSettingsOf, setupOf } from './setup.ts';

/** What the branches of one process have in common. */
export interface BranchContext
  extends Pick<
      OutputContext,
      | 'log'
      | 'source'
      | 'processes'
      | 'maxConnections'
      | 'buffers'
      | 'leadsBack'
      | 'returns'
      | 'guard'
      | 'isolation'
      | 'databases'
      | 'stopSignal'
      | 'onStop'
    >,
    ResultContext {
  readonly shareBytes: number;
  readonly outputs: readonly OutputConfig[];
  readonly makeGate: GateMaker | undefined;
  readonly supervisor: Supervisor;
  readonly gapCounter: GapCounter | undefined;
  readonly backlog: Backlog | undefined;
  /** For the mirrors that have a baseline, and for the baselines. */
  readonly turns: Turns;
  readonly meterFor: ((output: OutputConfig) => ProcessMeter | undefined) | undefined;
  readonly onCrash: (output: OutputConfig, crash: Crash) => void;
}

function limiting(
  { name, destination: { limit } }: OutputConfig,
  { makeGate }: BranchContext,
): { limiter: Limiter; gate: Gate | undefined } {
  const gate = limit && 'perSecond' in limit ? makeGate?.(name, limit.perSecond) : undefined;
  return { limiter: createLimiter(gate ? undefined : limit), gate };
}

function gapListener(config: OutputConfig, counters: Counters, context: BranchContext): GapListener {
  const { gapCounter, source } = context;
  // A followed output's share is taken in the copy process, which a refused request never reaches.
  const share = createLimiter(isFollowed(config) ? config.destination.limit : undefined);
  const isTakenBack = (reason: Gap | Loss): boolean => source.isDurable && reason === 'dropped_shutdown';
  const onUnwanted = (): void => void counters.owed--;
  return {
    refused(gap, request) {
      if (isTakenBack(gap) || share() === 0) return;
      counters.owed++;
      gapCounter?.add(config.name, gap, request ? { request } : {}, onUnwanted);
    },
    ended(loss, exchange) {
      if (loss && (isLeftOut(loss) || isTakenBack(loss))) return;
      counters.owed++;
      if (loss && isGap(loss)) gapCounter?.add(config.name, loss, exchange ?? {}, onUnwanted);
    },
  };
}

export async function openBranch(
  config: OutputConfig,
  destination: ExchangeDestination,
  counters: Counters,
  context: BranchContext,
): Promise<Branch> {
  const { name, settings } = config;
  const { source, shareBytes, supervisor, compareQueue, log } = context;
  const { role } = destination;
  const keepsResponses = role === 'recorder' && (settings.trackResponse || source.keepsResponses);
  const followed =
    compareQueue && isFollowed(config) ? await openFollowed(config, counters, { ...context, compareQueue }) : undefined;
  // Filters and limits then apply in the copy process, which must see every exchange to know its session.
  const clones = followed && mostCopies(destination.limit);
  const { limiter, gate } = clones ? { limiter: (): number => clones, gate: undefined } : limiting(config, context);
  const opened = await openDestination(config, destination, { counters, followed }, context);
  const ruleSettings = ruleSettingsOf(settings, opened.address);
  const rules = new Rules(ruleSettings);
  supervisor.addOutput(setupOf(config, ruleSettings, opened.address, context));

  const ruled =
    followed?.before(opened) ??
    withRules(gate ? withGate(opened, gate) : opened, { name, rules, keepsResponses, supervisor });
  const compared = comparedOf(config);
  const ordered = compared.isJoined ? context.turns.before(ruled) : ruled;
  const branch = new Branch({
    output: compareQueue?.before(ordered, compared) ?? ordered,
    sharesDraw: compared.isJoined,
    counters,
    accepts: (request) => followed !== undefined || rules.isCostly(request) || rules.accepts(request),
    limiter,
    clones,
    wantsResponse: keepsResponses || isCompared(config) || followed !== undefined,
    isRecorder: role === 'recorder' && destination.kind !== 'redis',
    splitGroup: splitGroupOf(config),
    maxBodyBytes: settings.copyBufferSize,
    shareBytes,
    maxCopies: mostCopiesOf(config, source),
    source,
    gaps: isReported(config) ? gapListener(config, counters, context) : undefined,
    log,
  });
  if (followed) context.backlog?.add(compared, () => branch.fill);
  return branch;
}

async function openFollowed(
  config: OutputConfig,
  counters: Counters,
  context: BranchContext & { compareQueue: CompareQueue },
): Promise<FollowedCopies> {
  const { name, destination, settings } = config;
  const { FollowedCopies } = await import('../../copy-process/parent/followed-output.ts');
  if (destination.role === 'mirror')
    context.log.event('warning', { output: name, message: `with --follow-sessions, ${writesSucceed(settings)}` });
  return new FollowedCopies({ ...context, compared: comparedOf(config), counters });
}

async function openDestination(
  config: OutputConfig,
  destination: ExchangeDestination,
  { counters, followed }: { counters: Counters; followed: FollowedCopies | undefined },
  context: BranchContext,
): Promise<Output> {
  const { name, settings, entries } = config;
  const isBaseline = destination.role === 'baseline';
  const breaker = isBaseline ? new Breaker(settings.httpTimeout) : undefined;
  const opened = await destination.open({
    ...context,
    // A baseline that is down must not hold the mirror's copies back in the stream.
    waitsForTarget: context.source.isDurable && !isBaseline,
    ...(await handleResults(config, context, followed, breaker)),
    name,
    settings,
    counters,
    meter: context.meterFor?.(config),
    isCompared: isCompared(config),
    onCrash: (crash) => context.onCrash(config, crash),
    isSet: (option) => entries.findLast((entry) => entry.name === option)?.value !== undefined,
  });
  return breaker?.before(opened) ?? opened;
}

/** Outputs take turns with those that have --split-output from the same section. */
function splitGroupOf({ settings, entries, destination }: OutputConfig): string | undefined {
  if (!settings.splitOutput || destination.role === 'baseline') return undefined;
  return `[${entries.findLast(({ name }) => name === 'splitOutput')?.section ?? ''}]`;
}

/** How many copies an output may hold at once. */
function mostCopiesOf(config: OutputConfig, { dropsWhenFull }: SourceMode): number {
  const { destination, settings } = config;
  if (isFollowed(config)) return LIMITS.followedCopies;
  if (destination.role === 'mirror' || destination.role === 'baseline')
    return settings.httpConnections + (dropsWhenFull ? settings.httpQueueLength : settings.httpConnections);
  return dropsWhenFull ? Number.POSITIVE_INFINITY : LIMITS.replayWindow;
}

export function openRawOutput(
  config: OutputConfig,
  address: HostPort,
  counters: Counters,
  context: BranchContext,
): RawOutput {
  const { maxConnections, shareBytes, buffers, log } = context;
  return new RawOutput({ address, ...limiting(config, context), maxConnections, shareBytes, buffers, counters, log });
}
