import { isCompared, type OutputConfig } from '../../config/config.ts';
import { LIMITS } from '../../limits.ts';
import type { HostPort } from '../../net/address.ts';
import type { Counters } from '../../observe/counters.ts';
import { Branch } from '../../pipeline/branch.ts';
import { type CleaningThread, withCleaning } from '../../pipeline/clean/output.ts';
import { type Gate, withGate } from '../../pipeline/output.ts';
import { createLimiter, type Limiter } from '../../rules/limit.ts';
import { buildRules } from '../../rules/rules.ts';
import { RawOutput } from '../../tee/raw-output.ts';
import { type OutputContext, openOutput } from './outputs.ts';

/** Gives the gate that stands in for a limit of so many a second, where several processes share that limit. */
export type GateMaker = (output: string, perSecond: number) => Gate;

export interface BranchContext extends OutputContext {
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

export async function openBranch(config: OutputConfig, counters: Counters, context: BranchContext): Promise<Branch> {
  const { destination, settings, entries } = config;
  const { sourceWaits, shareBytes, log } = context;
  const isHttp = destination.kind === 'http' || destination.kind === 'baseline';
  const recordsResponses = !isHttp && destination.kind !== 'null' && (settings.trackResponse || context.keepsResponses);
  const { limiter, gate } = limiting(config, context);

  let output = await openOutput(config, counters, context);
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
    isRecorder: ['file', 'stdout', 'tcp'].includes(destination.kind),
    splitGroup: settings.splitOutput && destination.kind !== 'baseline' ? `[${split?.section ?? ''}]` : undefined,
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
