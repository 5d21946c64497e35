import { Prerequisites } from '../../analysis/sessions/prerequisites.ts';
import { usageError } from '../../core/errors.ts';
import type { Log } from '../../core/observe/log.ts';
import type { Exchange } from '../../core/pipeline/exchange.ts';

/** Reads the files up to one exchange, and gives the ids of those that --reproduce plays. */
export async function findPrerequisites(
  id: string,
  exchanges: AsyncIterable<Exchange>,
  log: Log,
): Promise<Set<string>> {
  const ids = (await Prerequisites.read(exchanges, new Set([id]))).of([id]);
  if (ids.size === 0)
    throw usageError(
      `--reproduce: no exchange has the id ${JSON.stringify(id)}. Give the same files, under the same names, as in the run that named it.`,
    );
  log.event('reproduce', { exchange: id, requests: ids.size });
  return ids;
}
