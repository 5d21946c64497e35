import type { Comparison } from '../../compare/comparison.ts';
import type { Subject } from '../../compare/job.ts';
import type { OutputConfig } from '../../config/config.ts';
import { isCompared } from '../../config/config.ts';
import type { OutputContext } from '../../config/outputs/destination.ts';
import { LIMITS } from '../../limits.ts';
import type { Loss } from '../../observe/counters.ts';
import type { Log } from '../../observe/log.ts';
import type { Answer } from '../../outputs/http/connection.ts';
import type { Exchange } from '../../pipeline/exchange.ts';
import type { MemoryBudget } from '../../pipeline/memory-budget.ts';
import type { Copy } from '../../pipeline/output.ts';

export interface ResultContext {
  readonly log: Log;
  /** For the outputs' responses, while they are being read. */
  readonly answerBudget: MemoryBudget;
  readonly comparison: Comparison | undefined;
  readonly recordOutputResponse: (exchange: Exchange) => void;
}

/** What becomes of a mirror's answers. */
export function handleResults(
  config: OutputConfig,
  context: ResultContext,
): Pick<OutputContext, 'retention' | 'onResult'> {
  const { name, destination, settings } = config;
  const { log, comparison } = context;
  const listeners: ((copy: Copy, result: Answer | Loss) => void)[] = [];
  let keptBytes = 0;

  if (comparison && isCompared(config)) {
    const subject: Subject = {
      output: name,
      baseUrl: destination.label,
      isBaseline: destination.kind === 'baseline',
      headers: settings.compareHeaders,
      ignores: settings.compareIgnores,
      redactHeaders: settings.redactHeaders,
      redactFields: settings.redactFields,
    };
    keptBytes = LIMITS.comparedBodyBytes;
    listeners.push((copy, result) => comparison.add(subject, copy, result));
  }
  if (settings.httpTrackResponse) {
    keptBytes = Math.max(keptBytes, settings.httpResponseBuffer);
    listeners.push(({ original }, result) => {
      if (typeof result === 'string' || result.body !== 'whole') return;
      context.recordOutputResponse({
        ...original,
        response: result.response,
        latencyMs: result.ms,
        isOutputResponse: true,
      });
    });
  }
  if (settings.verbose) {
    // Without the query, which may hold a secret.
    listeners.push(({ exchange: { request } }, result) => {
      const outcome =
        typeof result === 'string' ? { result } : { status: result.response.status, ms: result.ms.toFixed(1) };
      log.event('copy', { output: name, method: request.method, path: request.target.split('?')[0], ...outcome });
    });
  }

  return {
    retention: keptBytes > 0 ? { mostBytes: keptBytes, budget: context.answerBudget } : undefined,
    onResult: (copy, result) => {
      for (const listener of listeners) listener(copy, result);
    },
  };
}
