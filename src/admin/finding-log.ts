import { causesOf, findingsOf, type Occurrence } from '../analysis/report/causes.ts';
import { onEveryRoute } from '../analysis/report/remedies.ts';
import type { Report } from '../analysis/report/report.ts';
import { LIMITS } from '../core/limits.ts';
import type { Log } from '../core/observe/log.ts';

/** Logs each finding once, when it has stood for a while, so that a platform's log is enough to get the verdict. */
export class FindingLog {
  readonly #log: Log;
  /** When each finding that is not logged yet was first seen. */
  #waiting = new Map<string, number>();
  readonly #logged = new Set<string>();
  #allowance: number = LIMITS.loggedFindings;
  #lookedAt: number = performance.now();

  constructor(log: Log) {
    this.#log = log;
  }

  /** At the end, nothing needs to have stood for a while. */
  look(report: Report, isLast = false): void {
    const now = performance.now();
    const earned = ((now - this.#lookedAt) / LIMITS.loggedFindingsMs) * LIMITS.loggedFindings;
    this.#allowance = isLast ? LIMITS.loggedFindings : Math.min(LIMITS.loggedFindings, this.#allowance + earned);
    this.#lookedAt = now;
    const standing = new Map(
      report.routes.flatMap(({ output, route, findings }) =>
        findings.map((finding) => [keyOf({ output, route, ...finding }), now] as const),
      ),
    );
    this.#withdraw(report, standing);
    this.#waiting = new Map(
      [...standing.keys()].filter((key) => !this.#logged.has(key)).map((key) => [key, this.#waiting.get(key) ?? now]),
    );
    if (this.#waiting.size === 0 || this.#allowance < 1) return;

    // Each cause comes once before any comes twice, so that a changed footer cannot crowd out the rest.
    const causes = causesOf(report).map(findingsOf);
    const ordered = [...causes.flatMap((own) => own.slice(0, 1)), ...causes.flatMap((own) => own.slice(1))];
    const dueBefore = isLast ? now : now - LIMITS.standingFindingMs;
    const due = ordered.filter((found) => (this.#waiting.get(keyOf(found)) ?? Number.POSITIVE_INFINITY) <= dueBefore);
    for (const found of due.splice(0, Math.floor(this.#allowance))) this.#logFinding(found);
    if (due.length === 0) return;
    if (isLast) this.#log.event('more-findings', { count: due.length, message: 'the report has them all' });
    else
      this.#log.once('more-findings', 'more-findings', {
        count: due.length,
        message: 'they are logged a few at a time; the report has them all',
      });
  }

  #logFinding(found: Occurrence): void {
    const { output, route, path, kind, count, example, everyRoute } = found;
    this.#allowance--;
    this.#logged.add(keyOf(found));
    this.#log.event('finding', {
      output,
      route,
      path,
      kind,
      count,
      app: example?.app ?? undefined,
      baseline: example?.baseline ?? undefined,
      copy: example?.copy ?? undefined,
      exchange: example?.exchange,
      message: everyRoute && onEveryRoute(found),
    });
  }

  #withdraw(report: Report, standing: ReadonlyMap<string, number>): void {
    if ([...this.#logged].every((key) => standing.has(key))) return;
    for (const { output, route, noise } of report.routes) {
      for (const entry of noise) {
        const key = keyOf({ output, route, ...entry });
        if (this.#allowance < 1 || standing.has(key) || !this.#logged.delete(key)) continue;
        this.#allowance--;
        this.#log.event('finding-withdrawn', {
          output,
          route,
          path: entry.path,
          kind: entry.kind,
          reason: entry.reason,
          message: 'it has turned out to be noise',
        });
      }
    }
  }
}

function keyOf({ output, route, path, kind, statuses }: Occurrence): string {
  return [output, route, path, kind, statuses].join(' ');
}
