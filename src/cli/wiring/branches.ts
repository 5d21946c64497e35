import { isCompared, isFollowed, isReported, type OutputConfig } from '../../config/config.ts';
import type { ExchangeDestination, OutputContext } from '../../config/outputs/destination.ts';
import { writesSucceed } from '../../config/session-warnings.ts';
import type { GapCounter } from '../../copy-process/gap-counter.ts';
import { withRules } from '../../copy-process/ruled-output.ts';
import type { Supervisor } from '../../copy-process/supervisor.ts';
import { LIMITS } from '../../limits.ts';
import type { HostPort, HttpAddress } from '../../net/address.ts';
import type { Counters } from '../../observe/counters.ts';
import type { Gap } from '../../observe/gaps.ts';
import type { GapListener } from '../../pipeline/branch.ts';
import { Branch } from '../../pipeline/branch.ts';
import { Breaker } from '../../pipeline/breaker.ts';
import type { GateMaker } from '../../pipeline/output.ts';
import { type Gate, withGate } from '../../pipeline/output.ts';
import { createLimiter, type Limiter } from '../../rules/limit.ts';
import { Rules } from '../../rules/rules.ts';
import { RawOutput } from '../../tee/raw-output.ts';
import type { ResultContext } from './results.ts';
import { comparedOf, handleResults } from './results.ts';
import { baseUrlOf, compareSettingsOf, ruleSettingsOf } from './setup.ts';

/** What the branches of one process have in common. */
export interface BranchContext
  extends Pick<
      OutputContext,
      | 'log'
      | 'sourceWaits'
      | 'processes'
      | 'maxConnections'
      | 'buffers'
      | 'waitsForTarget'
      | 'leadsBack'
      | 'guard'
      | 'isolation'
      | 'onStop'
    >,
    ResultContext {
  readonly shareBytes: number;
  /** The inputs' responses are recorded unasked, as in a replay. */
  readonly keepsResponses: boolean;
  readonly isRecorded: boolean;
  readonly outputs: readonly OutputConfig[];
  readonly makeGate: GateMaker | undefined;
  readonly supervisor: Supervisor;
  readonly gapCounter: GapCounter | undefined;
}

function limiting(
  { name, destination: { limit } }: OutputConfig,
  { makeGate }: BranchContext,
): { limiter: Limiter; gate: Gate | undefined } {
  const gate = limit && 'perSecond' in limit ? makeGate?.(name, limit.perSecond) : undefined;
  return { limiter: createLimiter(gate ? undefined : limit), gate };
}

function gapListener(config: OutputConfig, { gapCounter, waitsForTarget }: BranchContext): GapListener {
  // A followed output's share is taken in the copy process, which a refused request never reaches.
  const share = createLimiter(isFollowed(config) ? config.destination.limit : undefined);
  // A source that can wait for its target also takes back what is left at a stop.
  const counts = (gap: Gap): boolean => !(waitsForTarget && gap === 'dropped_shutdown');
  return {
    refused(gap, request) {
      if (counts(gap) && share() > 0) gapCounter?.add(config.name, gap, { request });
    },
    lost(gap, exchange) {
      if (counts(gap)) gapCounter?.add(config.name, gap, exchange ?? {});
    },
  };
}

export async function openBranch(
  config: OutputConfig,
  destination: ExchangeDestination,
  counters: Counters,
  context: BranchContext,
): Promise<Branch> {
  const { name, settings, entries } = config;
  const { sourceWaits, shareBytes, supervisor, log } = context;
  const { role } = destination;
  const isMirror = role === 'mirror' || role === 'baseline';
  const keepsResponses = role === 'recorder' && (settings.trackResponse || context.keepsResponses);
  const followed = isFollowed(config)
    ? new (await import('../../copy-process/followed-output.ts')).FollowedCopies({
        ...context,
        compared: comparedOf(config),
        counters,
      })
    : undefined;
  // Filters and limits then apply in the copy process, which must see every exchange to know its session.
  const { limiter, gate } = followed
    ? { limiter: createLimiter(undefined), gate: undefined }
    : limiting(config, context);

  const isSet = (option: string): boolean => entries.some((entry) => entry.name === option);
  if (followed && role === 'mirror')
    log.event('warning', { output: name, message: `with --follow-sessions, ${writesSucceed(settings)}` });
  const breaker = role === 'baseline' ? new Breaker(settings.httpTimeout) : undefined;
  const target = await destination.open({
    ...context,
    // A baseline that is down must not hold the mirror's copies back in the stream.
    waitsForTarget: context.waitsForTarget && role !== 'baseline',
    ...(await handleResults(config, context, followed, breaker)),
    name,
    settings,
    counters,
    isSet,
  });
  const opened = breaker?.before(target) ?? target;
  const ruleSettings = ruleSettingsOf(settings, opened.address);
  const rules = new Rules(ruleSettings);
  supervisor.addOutput({
    name,
    rules: ruleSettings,
    baseUrl: opened.address && baseUrlOf(opened.address),
    mirrors: context.outputs.filter(({ baseline }) => baseline === name).length,
    compare: isReported(config) ? compareSettingsOf(config, context.isRecorded) : undefined,
    follow: followed && {
      baseUrl: baseUrlOf(opened.address as HttpAddress),
      isBaseline: role === 'baseline',
      limit: destination.limit,
      source: context.isRecorded ? 'files' : sourceWaits ? 'stream' : 'live',
    },
  });

  const split = entries.findLast((entry) => entry.name === 'splitOutput');
  const liveCopies = isMirror ? settings.httpConnections + settings.httpQueueLength : Number.POSITIVE_INFINITY;
  const replayedCopies = isMirror ? settings.httpConnections * 2 : LIMITS.replayWindow;
  const ruled =
    followed?.before(opened) ??
    withRules(gate ? withGate(opened, gate) : opened, { name, rules, keepsResponses, supervisor });
  const compared = comparedOf(config);
  return new Branch({
    output: context.compareQueue.before(ruled, compared),
    sharesDraw: compared.baseline !== undefined,
    counters,
    accepts: (request) => followed !== undefined || rules.isCostly(request) || rules.accepts(request),
    limiter,
    wantsResponse: keepsResponses || isCompared(config) || followed !== undefined,
    isRecorder: role === 'recorder' && destination.kind !== 'redis',
    splitGroup: settings.splitOutput && role !== 'baseline' ? `[${split?.section ?? ''}]` : undefined,
    maxBodyBytes: settings.copyBufferSize,
    shareBytes,
    maxCopies: followed ? LIMITS.followedCopies : sourceWaits ? replayedCopies : liveCopies,
    sourceWaits,
    gaps: isReported(config) ? gapListener(config, context) : undefined,
    log,
  });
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
