import { isCompared, isFollowed, isReported, type OutputConfig } from '../../config/config.ts';
import type { ExchangeDestination, OutputContext } from '../../config/outputs/destination.ts';
import { writesSucceed } from '../../config/session-warnings.ts';
import type { FollowedCopies } from '../../copy-process/followed-output.ts';
import type { GapCounter } from '../../copy-process/gap-counter.ts';
import { withRules } from '../../copy-process/ruled-output.ts';
import type { Supervisor } from '../../copy-process/supervisor.ts';
import { LIMITS } from '../../limits.ts';
import type { HostPort } from '../../net/address.ts';
import type { Counters } from '../../observe/counters.ts';
import type { Gap } from '../../observe/gaps.ts';
import type { GapListener } from '../../pipeline/branch.ts';
import { Branch } from '../../pipeline/branch.ts';
import { Breaker } from '../../pipeline/breaker.ts';
import type { GateMaker, Output } from '../../pipeline/output.ts';
import { type Gate, withGate } from '../../pipeline/output.ts';
import { createLimiter, type Limiter } from '../../rules/limit.ts';
import { Rules } from '../../rules/rules.ts';
import { RawOutput } from '../../tee/raw-output.ts';
import type { ResultContext } from './results.ts';
import { comparedOf, handleResults } from './results.ts';
import { ruleSettingsOf, setupOf } from './setup.ts';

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
  const { name, settings } = config;
  const { sourceWaits, shareBytes, supervisor, log } = context;
  const { role } = destination;
  const keepsResponses = role === 'recorder' && (settings.trackResponse || context.keepsResponses);
  const followed = isFollowed(config) ? await openFollowed(config, counters, context) : undefined;
  // Filters and limits then apply in the copy process, which must see every exchange to know its session.
  const { limiter, gate } = followed
    ? { limiter: createLimiter(undefined), gate: undefined }
    : limiting(config, context);
  const opened = await openDestination(config, destination, { counters, followed }, context);
  const ruleSettings = ruleSettingsOf(settings, opened.address);
  const rules = new Rules(ruleSettings);
  supervisor.addOutput(setupOf(config, ruleSettings, opened.address, context));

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
    splitGroup: splitGroupOf(config),
    maxBodyBytes: settings.copyBufferSize,
    shareBytes,
    maxCopies: mostCopiesOf(config, sourceWaits),
    sourceWaits,
    gaps: isReported(config) ? gapListener(config, context) : undefined,
    log,
  });
}

async function openFollowed(config: OutputConfig, counters: Counters, context: BranchContext): Promise<FollowedCopies> {
  const { name, destination, settings } = config;
  const { FollowedCopies } = await import('../../copy-process/followed-output.ts');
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
    waitsForTarget: context.waitsForTarget && !isBaseline,
    ...(await handleResults(config, context, followed, breaker)),
    name,
    settings,
    counters,
    isSet: (option) => entries.some((entry) => entry.name === option),
  });
  return breaker?.before(opened) ?? opened;
}

/** Outputs take turns with those that have --split-output from the same section. */
function splitGroupOf({ settings, entries, destination }: OutputConfig): string | undefined {
  if (!settings.splitOutput || destination.role === 'baseline') return undefined;
  return `[${entries.findLast(({ name }) => name === 'splitOutput')?.section ?? ''}]`;
}

/** How many copies an output may hold at once. */
function mostCopiesOf(config: OutputConfig, sourceWaits: boolean): number {
  const { destination, settings } = config;
  if (isFollowed(config)) return LIMITS.followedCopies;
  if (destination.role === 'mirror' || destination.role === 'baseline')
    return settings.httpConnections + (sourceWaits ? settings.httpConnections : settings.httpQueueLength);
  return sourceWaits ? LIMITS.replayWindow : Number.POSITIVE_INFINITY;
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
