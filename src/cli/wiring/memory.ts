import { type Config, hasAnswersRead } from '../../config/config.ts';

export interface MemoryPlan {
  /** For requests and responses that are half read. */
  readonly readingBytes: number;
  /** For each output, for the middleware, and for comparing. */
  readonly shareBytes: number;
  readonly maxBodyBytes: number;
}

/** Divides --memory-limit, so that no part can take another's share. */
export function planMemory({ settings, outputs }: Config, processes: number): MemoryPlan {
  const total = settings.memoryLimit / processes;
  const requestOutputs = outputs.filter(({ destination }) => destination.role !== 'twin');
  const maxBodyBytes = Math.max(0, ...requestOutputs.map((output) => output.settings.copyBufferSize));
  const hasMiddleware = settings.middleware !== undefined;
  const compares = outputs.some(hasAnswersRead);
  const holders = Math.max(1, outputs.length + Number(hasMiddleware) + Number(compares));
  // Room for two of the largest requests, where half of the limit allows it.
  const readingBytes =
    requestOutputs.length === 0 ? 0 : Math.max(total / (holders + 1), Math.min(total / 2, 2 * maxBodyBytes));
  return { readingBytes, shareBytes: (total - readingBytes) / holders, maxBodyBytes };
}
