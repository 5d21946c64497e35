import { isCompared, type OutputConfig } from '../../config/config.ts';
import type { ExchangeDestination, OutputContext } from '../../config/outputs/destination.ts';
import { LIMITS } from '../../limits.ts';
import type { HostPort } from '../../net/address.ts';
import type { Counters } from '../../observe/counters.ts';
import { Branch } from '../../pipeline/branch.ts';
import { type CleaningThread, withCleaning } from '../../pipeline/clean/output.ts';
import type { GateMaker } from '../../pipeline/output.ts';
import { type Gate, withGate } from '../../pipeline/output.ts';
import { createLimiter, type Limiter } from '../../rules/limit.ts';
import { buildRules } from '../../rules/rules.ts';
import { RawOutput } from '../../tee/raw-output.ts';
import type { ResultContext } from './results.ts';
import { handleResults } from './results.ts';

/** What the branches of one process have in common. */
export interface BranchContext
  extends Pick<OutputContext, 'log' | 'sourceWaits' | 'processes' | 'maxConnections' | 'buffers'>,
    ResultContext {
  readonly shareBytes: number;
  /** The inputs' responses are recorded unasked, as in a replay. */
  readonly keepsResponses: boolean;
  readonly makeGate: GateMaker | undefined;
  readonly cleaningThread: () => CleaningThread;
}

function limiting(
  { name, destination: { limit } }: OutputConfig,
  { makeGate }: BranchContext,
): { limiter: Limiter; gate: Gate | undefined } {
  const gate = limit && 'perSecond' in limit ? makeGate?.(name, limit.perSecond) : undefined;
  return { limiter: createLimiter(gate ? undefined : limit), gate };
}

export async function openBranch(
  config: OutputConfig,
  destination: ExchangeDestination,
  counters: Counters,
  context: BranchContext,
): Promise<Branch> {
  const { name, settings, entries } = config;
  const { sourceWaits, shareBytes, log } = context;
  const isHttp = destination.role === 'mirror' || destination.role === 'baseline';
  const recordsResponses = destination.role === 'recorder' && (settings.trackResponse || context.keepsResponses);
  const { limiter, gate } = limiting(config, context);

  let output = await destination.open({
    ...context,
    ...handleResults(config, context),
    name,
    settings,
    counters,
    isSet: (option) => entries.some((entry) => entry.name === option),
  });
  if (gate) output = withGate(output, gate);
  if (settings.redactFields.length > 0 || settings.prettify) {
    const { redactFields, prettify } = settings;
    output = withCleaning(output, context.cleaningThread(), { redactFields, prettify }, !isHttp);
  }

  const split = entries.findLast(({ name }) => name === 'splitOutput');
  const liveCopies = isHttp ? settings.httpConnections + settings.httpQueueLength : Number.POSITIVE_INFINITY;
  const replayedCopies = isHttp ? settings.httpConnections * 2 : LIMITS.replayWindow;
  return new Branch({
    output,
    counters,
    rules: buildRules(settings),
    limiter,
    wantsResponse: recordsResponses || isCompared(config),
    isRecorder: destination.role === 'recorder' && destination.kind !== 'redis',
    splitGroup: settings.splitOutput && destination.role !== 'baseline' ? `[${split?.section ?? ''}]` : undefined,
    maxBodyBytes: settings.copyBufferSize,
    shareBytes,
    maxCopies: sourceWaits ? replayedCopies : liveCopies,
    sourceWaits,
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
