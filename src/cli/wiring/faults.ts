// What can go wrong with a replay itself, whatever the mirror answers.

import { counted, sum } from '../../numbers.ts';
import type { Counters } from '../../observe/counters.ts';
import { totals } from '../../observe/counters.ts';
import type { Log } from '../../observe/log.ts';
import type { Report } from '../../report/report.ts';

/** Logs what makes a replay fail with or without a gate, and returns it for the verdict. */
export function logFailures(outputs: readonly Counters[], readsFiles: boolean, log: Log): string[] {
  const failures: string[] = [];
  for (const { output } of readsFiles ? outputs.filter(wasNeverReached) : []) {
    log.event('error', { output, message: 'it could not be reached at all' });
    failures.push(`the output ${output} took none of its copies`);
  }
  const lost = Math.max(0, ...outputs.map(({ losses }) => losses.dropped_middleware ?? 0));
  if (lost > 0) {
    log.event('error', { message: `${lost} copies were lost, because the middleware died or did not answer` });
    failures.push('the middleware lost copies');
  }
  return failures;
}

function wasNeverReached(counters: Counters): boolean {
  const { sent, failed, dropped } = totals(counters);
  return sent === 0 && failed + dropped > 0;
}

/** Files wait for us, so a replay of them has no reason to lose a copy, or the comparison of one. */
export function ownLosses(outputs: readonly Counters[], report: Report | undefined): string[] {
  const lostOf = ({ output, losses }: Counters): number => {
    const verdict = report?.outputs.find((own) => own.output === output);
    if (!verdict) return 0;
    // The gaps hold the lost copies too, unless they were lost before the copy process could count them.
    const failed = Math.max(losses.failed_internal ?? 0, verdict.coverage.gaps.failed_internal ?? 0);
    return failed + verdict.uncompared.too_many;
  };
  const lost = sum(outputs.map(lostOf));
  return lost > 0
    ? [`${counted(lost, 'exchange')} went untested through a fault of ours, so run the replay again`]
    : [];
}
