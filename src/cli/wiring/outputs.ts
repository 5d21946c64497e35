import type { Comparison } from '../../compare/comparison.ts';
import type { Subject } from '../../compare/job.ts';
import { isCompared, type OutputConfig } from '../../config/config.ts';
import { LIMITS } from '../../limits.ts';
import type { HttpAddress } from '../../net/address.ts';
import { connector } from '../../net/connect.ts';
import type { SharedBuffers } from '../../net/shared-buffers.ts';
import type { Counters, Loss } from '../../observe/counters.ts';
import type { Log } from '../../observe/log.ts';
import { BatchingOutput, type Sink } from '../../outputs/batching.ts';
import { FileSink } from '../../outputs/file/sink.ts';
import type { Answer } from '../../outputs/http/connection.ts';
import { HttpOutput } from '../../outputs/http/output.ts';
import { stdoutSink } from '../../outputs/stdout.ts';
import { TcpSink } from '../../outputs/tcp.ts';
import type { Exchange } from '../../pipeline/exchange.ts';
import type { MemoryBudget } from '../../pipeline/memory-budget.ts';
import type { Copy, Output } from '../../pipeline/output.ts';

/** What the outputs of one process have in common. */
export interface OutputContext {
  readonly log: Log;
  readonly sourceWaits: boolean;
  readonly processes: number;
  readonly maxConnections: number;
  readonly buffers: SharedBuffers;
  /** For the outputs' responses, while they are being read. */
  readonly answerBudget: MemoryBudget;
  readonly comparison: Comparison | undefined;
  readonly recordOutputResponse: (exchange: Exchange) => void;
}

// Long enough to gather a batch under load, and too short for anyone to notice.
const STREAM_LINGER_MS = 10;
const GATHER_MS = 3;

export async function openOutput(config: OutputConfig, counters: Counters, context: OutputContext): Promise<Output> {
  const { name, destination, settings } = config;
  const { log } = context;
  const batching = (sink: Sink, lingerMs: number = STREAM_LINGER_MS): Output =>
    new BatchingOutput(sink, { lingerMs, name, log });
  switch (destination.kind) {
    case 'http':
    case 'baseline':
      return openHttpOutput(config, destination.address, counters, context);
    case 'file': {
      const sink = new FileSink({
        template: destination.template,
        append: settings.fileAppend,
        chunkBytes: settings.fileSizeLimit,
        chunkRecords: settings.fileQueueLimit,
        totalBytes: settings.fileMaxSizeLimit / context.processes,
        name,
        log,
      });
      return batching(sink, context.sourceWaits ? STREAM_LINGER_MS : settings.fileFlushInterval);
    }
    case 'stdout':
      return batching(stdoutSink());
    case 'tcp':
      return batching(
        new TcpSink(
          connector({ ...destination.address, secure: settings.tcpSecure }, settings.tcpSkipVerify),
          name,
          log,
        ),
      );
    case 'redis': {
      const { RedisSink } = await import('../../redis/sink.ts');
      const { redisSkipVerify: skipVerify, redisStream: stream, redisMaxLength: maxLength } = settings;
      return batching(new RedisSink({ url: destination.url, skipVerify, stream, maxLength, name, log }));
    }
    default:
      return { send: (copy) => copy.end(), close: () => {} };
  }
}

function openHttpOutput(
  config: OutputConfig,
  address: HttpAddress,
  counters: Counters,
  context: OutputContext,
): Output {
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

  return new HttpOutput({
    address,
    skipVerify: settings.httpSkipVerify,
    originalHost: settings.originalHost,
    redirects: settings.httpRedirects,
    maxConnections: Math.min(Math.ceil(settings.httpConnections / context.processes), context.maxConnections),
    timeoutMs: settings.httpTimeout,
    gatherMs: context.sourceWaits ? 0 : GATHER_MS,
    shedsStandingQueue: !context.sourceWaits && !config.entries.some((entry) => entry.name === 'httpQueueLength'),
    retryForMs: context.sourceWaits ? settings.httpTimeout : 0,
    retention: keptBytes > 0 ? { mostBytes: keptBytes, budget: context.answerBudget } : undefined,
    onResult: (copy, result) => {
      for (const listener of listeners) listener(copy, result);
    },
    buffers: context.buffers,
    counters,
    log,
  });
}
