import { LIMITS } from '../../core/limits.ts';
import type { Usage } from '../../core/pipeline/output.ts';

interface Count {
  queries: number;
  rows: number;
  readonly statements: Map<string, number>;
  /** Another request has been at work beside it, so nobody can tell whose these are. */
  isMixed: boolean;
}

/** What a command does right after its answer is no sign of a background job. */
const AFTERMATH_MS = 100;
/** An open request that has asked nothing for this long is waiting for something else. */
const SILENT_MS = 500;
const READ = /^(?:select|fetch|declare|table|values|explain)\b/i;

/** Counts one command's queries for the request that it is working on. */
export class QueryMeter {
  /** When it last sent anything that may be a write. */
  wroteAt = 0;
  /** By request, the oldest first. Only an event stream or a long poll has another beside it. */
  readonly #open = new Map<object, Count>();
  #latest: Count | undefined;
  /** Those that it has sent while idle, as a queue of jobs does. They may come during a request too. */
  readonly #background = new Set<string>();
  /** When a request that is still open may last have been at work. */
  #queriedAt = 0;
  #idleFrom = Number.POSITIVE_INFINITY;

  /** From now on, it has nothing to do between requests. */
  start(): void {
    this.#idleFrom = performance.now();
  }

  begin(request: object): void {
    const isMixed = this.#open.size > 0 && performance.now() - this.#queriedAt < SILENT_MS;
    for (const other of this.#open.values()) other.isMixed = true;
    this.#latest = { queries: 0, rows: 0, statements: new Map(), isMixed };
    this.#open.set(request, this.#latest);
  }

  /** Undefined where its queries cannot be told from another request's. */
  end(request: object): Usage | undefined {
    const count = this.#open.get(request);
    if (!count) return undefined;
    this.#open.delete(request);
    if (count === this.#latest) this.#latest = undefined;
    else if (this.#latest) this.#latest.isMixed = true;
    this.#idleFrom = performance.now() + AFTERMATH_MS;
    if (count.isMixed) return undefined;
    const repeated = [...count.statements].sort(([, a], [, b]) => b - a).slice(0, LIMITS.repeatedStatements);
    return { queries: count.queries, rows: count.rows, repeated };
  }

  note(statements: readonly string[]): (() => void) | undefined {
    const now = performance.now();
    if (statements.some((statement) => !READ.test(statement))) this.wroteAt = now;
    const count = this.#latest;
    const own = statements.filter((statement) => !this.#background.has(statement));
    if (!count) {
      if (own.length > 0) this.#queriedAt = now;
      for (const statement of now > this.#idleFrom ? own : [])
        if (this.#background.size < LIMITS.distinctStatements) this.#background.add(statement);
      return undefined;
    }
    // Those of a later request say nothing of a stream that stays open beside it.
    if (own.length > 0 && this.#open.size === 1) this.#queriedAt = now;
    for (const statement of own) {
      count.queries++;
      const before = count.statements.get(statement);
      if (before || count.statements.size < LIMITS.distinctStatements)
        count.statements.set(statement, (before ?? 0) + 1);
    }
    return own.length > 0 ? (): void => void count.rows++ : undefined;
  }
}
