import { revived, serveJobs } from '../pipeline/thread.ts';
import { Comparer } from './comparer.ts';
import type { Pair } from './job.ts';

function revive(pair: Pair): Pair {
  const { request, sent, app, copy } = pair;
  return {
    ...pair,
    request: revived(request),
    sent: revived(sent),
    app: revived(app),
    copy: typeof copy === 'string' ? copy : revived(copy),
  };
}

const comparer = new Comparer();
serveJobs((batch: readonly Pair[]) => comparer.compare(batch.map(revive)));
