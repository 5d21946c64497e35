import { isCompared, isReported, type OutputConfig } from '../../config/config.ts';
import type { OutputContext } from '../../config/outputs/destination.ts';
import type { Compared, CompareQueue } from '../../copy-process/parent/compare-queue.ts';
import type { FollowedCopies } from '../../copy-process/parent/followed-output.ts';
import { splitTarget } from '../../core/http/query.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Loss } from '../../core/observe/counters.ts';
import type { Log } from '../../core/observe/log.ts';
import type { Breaker } from '../../core/pipeline/breaker.ts';
import { asWhole, type Exchange } from '../../core/pipeline/exchange.ts';
import type { MemoryBudget } from '../../core/pipeline/memory-budget.ts';
import type { Answer, Copy } from '../../core/pipeline/output.ts';
import { isCredentialName } from '../../core/rules/names.ts';
import { maskSettingsOf } from './setup.ts';

export interface ResultContext {
  readonly log: Log;
  /** For the outputs' responses, while they are being read. */
  readonly answerBudget: MemoryBudget;
  readonly compareQueue: CompareQueue | undefined;
  readonly recordOutputResponse: (exchange: Exchange) => void;
  readonly onResult: ((output: string, result: Answer | Loss) => void) | undefined;
}

type ResultListener = (copy: Copy, result: Answer | Loss) => void;

const MOST_FIELDS = 50;
const REFUSALS: readonly number[] = [302, 303, 307, 401, 403];
const REFUSALS_BEFORE_HINT = 3;

/** What becomes of a mirror's answers. */
export async function handleResults(
  config: OutputConfig,
  context: ResultContext,
  followed: FollowedCopies | undefined,
  breaker: Breaker | undefined,
): Promise<Pick<OutputContext, 'retention' | 'onResult'>> {
  const { name, settings } = config;
  const { log, compareQueue, onResult } = context;
  const listeners: ResultListener[] = [];
  let keptBytes = 0;

  if (followed || isCompared(config)) {
    const compared = comparedOf(config);
    keptBytes = LIMITS.comparedBodyBytes;
    listeners.push((copy, result) =>
      followed ? followed.answered(copy, result) : compareQueue?.add(compared, copy, result),
    );
  }
  if (onResult) listeners.push((_, result) => onResult(name, result));
  if (breaker) listeners.push((_, result) => breaker.note(result));
  if (!followed && isReported(config)) listeners.push(sessionHint(name, log));
  if (settings.httpTrackResponse) {
    keptBytes = Math.max(keptBytes, settings.httpResponseBuffer);
    listeners.push(({ original }, result) => {
      if (typeof result === 'string' || result.body !== 'whole') return;
      context.recordOutputResponse({
        ...original,
        response: asWhole(result.response),
        latencyMs: result.ms,
        isOutputResponse: true,
      });
    });
  }
  if (settings.verbose) listeners.push(await copyLogger(config, log));
  return {
    retention: keptBytes > 0 ? { mostBytes: keptBytes, budget: context.answerBudget } : undefined,
    onResult: (copy, result) => {
      for (const listener of listeners) listener(copy, result);
    },
  };
}

export function comparedOf(config: OutputConfig): Compared {
  const { name: output, baselines, destination, settings } = config;
  return {
    output,
    baselines,
    isReported: isReported(config),
    isJoined: baselines.length > 0 || destination.role === 'baseline',
    timeoutMs: settings.httpTimeout,
    connections: settings.httpConnections,
  };
}

/** For --verbose. */
async function copyLogger({ name, settings }: OutputConfig, log: Log): Promise<ResultListener> {
  const { Mask } = await import('../../core/rules/mask.ts');
  const secrets = maskSettingsOf(settings);
  return ({ exchange: { request } }, result) => {
    const outcome =
      typeof result === 'string' ? { result } : { status: result.response.status, ms: result.ms.toFixed(1) };
    // Without the query, and cut short, so that masking it stays cheap.
    const target = splitTarget(request.target).path.slice(0, LIMITS.pathCharacters);
    const fields = request.fields.filter(({ line }) => line.length < LIMITS.patternCharacters).slice(0, MOST_FIELDS);
    const path = new Mask(secrets, [{ ...request, target, fields }]).url(target);
    log.event('copy', { output: name, method: request.method, path, ...outcome });
  };
}

/** Names the remedy when a mirror keeps turning away requests that carry credentials. */
function sessionHint(output: string, log: Log): ResultListener {
  let refusals = 0;
  return ({ original: { request, response } }, result) => {
    if (refusals >= REFUSALS_BEFORE_HINT || !response?.message || typeof result === 'string') return;
    const { status } = result.response;
    if (status === response.message.status || !REFUSALS.includes(status)) return;
    const hasCredentials = request.fields.some(
      ({ key }) => key === 'cookie' || isCredentialName(key.slice(0, LIMITS.pathCharacters)),
    );
    if (!hasCredentials || ++refusals < REFUSALS_BEFORE_HINT) return;
    const message =
      "the mirror keeps turning away requests that carry credentials, since production's sessions mean nothing to it. Add --follow-sessions";
    log.once('follow-sessions', 'hint', { output, message });
  };
}
