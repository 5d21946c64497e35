import { type ChangedTable, TABLE_ROUTE } from '../../analysis/diff/rows/changed-table.ts';
import type { Report } from '../../analysis/report/report.ts';
import { Ignores, parseIgnore } from '../../analysis/verdict/ignore.ts';
import type { Config, OutputConfig } from '../../config/config.ts';
import type { CommandDatabase } from '../../config/outputs/destination.ts';
import type { Supervisor } from '../../copy-process/parent/supervisor.ts';
import { DuplicatorError, messageOf, usageError } from '../../core/errors.ts';
import { sum } from '../../core/helpers/numbers.ts';
import { pause } from '../../core/helpers/time.ts';
import { LIMITS, MB } from '../../core/limits.ts';
import { ignore } from '../../core/net/sockets.ts';
import type { Log } from '../../core/observe/log.ts';
import { userEnvironment } from '../../proxy/process/environment.ts';
import { Copies } from '../../sandbox/database/copies.ts';
import { CopyWatch } from '../../sandbox/database/copy-watch.ts';
import { DatabaseServer } from '../../sandbox/database/server.ts';
import { DatabaseTap } from '../../sandbox/database/tap.ts';
import { withCopy } from '../../sandbox/database/variables.ts';

interface Side {
  readonly tap: DatabaseTap;
  /** Set where its rows are compared. */
  readonly watch: CopyWatch | undefined;
  /** False for a table that each of its mirrors ignores. */
  readonly isWanted: (table: string) => boolean;
}

/** Long enough to see what a command polls for while it has no request. */
const IDLE_MS = 500;

/** The copies of a replay's commands, and the comparison of their rows. */
export class Databases {
  readonly migrations: NonNullable<Report['migrations']>[number][] = [];
  readonly #config: Config;
  readonly #url: string;
  readonly #supervisor: Supervisor;
  readonly #log: Log;
  readonly #server: DatabaseServer;
  readonly #sides = new Map<string, Side>();
  #copies: Promise<Copies> | undefined;
  #startedAt = 0;

  constructor(config: Config, url: string, supervisor: Supervisor, log: Log) {
    this.#config = config;
    this.#url = url;
    this.#supervisor = supervisor;
    this.#log = log;
    this.#server = explained(() => new DatabaseServer(url));
  }

  async open(output: string): Promise<CommandDatabase> {
    const { databaseKeep } = this.#config.settings;
    this.#copies ??= Copies.open(this.#server, this.#log);
    const copies = await this.#copies;
    const database = await copies.make(databaseKeep);
    this.#log.event('database', {
      output,
      name: database,
      message: databaseKeep ? 'it is kept. Drop it yourself' : undefined,
    });
    const tap = new DatabaseTap(this.#server, database, await copies.settings());
    const mirrors = this.#mirrors().filter(({ name, baselines }) => name === output || baselines.includes(output));
    const ignores = mirrors.map(({ settings }) => new Ignores(settings.compareIgnores.map(parseIgnore), []));
    const isWanted = (table: string): boolean => ignores.some((own) => !own.coversRoute(TABLE_ROUTE + table));
    const watch = mirrors.length > 0 ? await CopyWatch.open(this.#server, database).catch(cannotRead) : undefined;
    this.#sides.set(output, { tap, watch, isWanted });
    const port = await tap.listen();
    return {
      environment: withCopy(userEnvironment(), this.#url, {
        user: this.#server.user,
        password: tap.password,
        port,
        database,
      }),
      tap: { host: '127.0.0.1', port },
      begin: (copy) => tap.meter.begin(copy),
      end: (copy) => tap.meter.end(copy),
    };
  }

  /** For when every command listens, and none has had a request. */
  async begin(): Promise<void> {
    const watched = [...this.#sides].filter(([, { watch }]) => watch);
    for (const [, { tap }] of watched) tap.meter.start();
    if (watched.length > 0) await pause(IDLE_MS);
    this.#startedAt = Date.now();
    const changes = await Promise.all(watched.map(([, { watch, isWanted }]) => watch?.begin(isWanted))).catch(
      cannotRead,
    );
    for (const [at, [output]] of watched.entries())
      for (const change of changes[at] ?? []) {
        this.migrations.push({ output, change });
        this.#log.event('migration', { output, change });
      }
  }

  /** For after a replay's last answer. Gives what keeps the verdict from being whole. */
  async compareRows(): Promise<string[]> {
    const watched = [...this.#sides].filter(([, { watch }]) => watch);
    if (watched.length === 0) return [];
    const unused = watched.filter(([, { tap }]) => !tap.wasUsed);
    if (unused.length > 0)
      return unused.map(
        ([output]) => `${output} never connected to its copy of the database. Have it read DATABASE_URL`,
      );
    await this.#quiet();
    try {
      const changes = await Promise.all(
        watched.map(async ([output, { watch, isWanted }]) => [output, await watch?.changes(isWanted)] as const),
      );
      const faults: string[] = [];
      for (const mirror of this.#mirrors()) faults.push(...(await this.#compare(mirror, new Map(changes))));
      return faults;
    } catch (error) {
      return [`the changed rows could not be read: ${messageOf(error)}`];
    }
  }

  /** For when the commands have ended. */
  async close(): Promise<void> {
    for (const { tap, watch } of this.#sides.values()) {
      tap.close();
      watch?.close();
    }
    await this.#copies?.then((copies) => copies.close(), ignore);
  }

  #mirrors(): OutputConfig[] {
    return this.#config.outputs.filter(({ baselines }) => baselines.length > 0);
  }

  /** A job may write a moment after its request was answered. */
  async #quiet(): Promise<void> {
    const from = performance.now();
    const left = (): number => {
      const wroteAt = Math.max(from, ...Array.from(this.#sides.values(), ({ tap }) => tap.meter.wroteAt));
      return Math.min(wroteAt + LIMITS.quietMs, from + LIMITS.quietWaitMs) - performance.now();
    };
    while (left() > 0) await pause(left());
  }

  async #compare(
    { name, baselines }: OutputConfig,
    changes: ReadonlyMap<string, ChangedTable[] | undefined>,
  ): Promise<string[]> {
    const sides = [name, ...baselines].map((output) => ({ output, tables: changes.get(output) ?? [] }));
    const tables = sides.flatMap((side) => side.tables);
    const bytes = sum(tables.flatMap(({ gone, come }) => [...gone, ...come].map(({ length }) => length)));
    const job = { type: 'rows', output: name, sides, startedAt: this.#startedAt, endedAt: Date.now() } as const;
    const isWhole = await new Promise((resolve) =>
      this.#supervisor.run(job, bytes, (loss, hasFailed) => resolve(!loss && !hasFailed)),
    );
    const tooLarge = new Set(tables.filter(({ isTooLarge }) => isTooLarge).map((table) => table.name));
    return [
      ...(isWhole ? [] : [`the changed rows of ${name} were too costly to compare`]),
      ...Array.from(
        tooLarge,
        (table) =>
          `too many rows have changed in ${table}: the limit is ${LIMITS.changedRows.toLocaleString('en')} for a side, and ${LIMITS.changedRowBytes / MB} MB. If that is as it should be, add --compare-ignore 'table ${table}'`,
      ),
    ];
  }
}

function cannotRead(error: unknown): never {
  throw new DuplicatorError('ERR_JOB_FAILED', `--database: a copy could not be read: ${messageOf(error)}.`);
}

function explained(open: () => DatabaseServer): DatabaseServer {
  try {
    return open();
  } catch (error) {
    throw usageError(`--database: ${messageOf(error)}`);
  }
}
