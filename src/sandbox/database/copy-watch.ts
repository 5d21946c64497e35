import type { Client } from 'pg';
import type { ChangedTable } from '../../analysis/diff/rows/changed-table.ts';
import { LIMITS } from '../../core/limits.ts';
import { ignore } from '../../core/net/sockets.ts';
import { type DatabaseServer, withoutTimeOuts } from './server.ts';
import { Tables } from './tables.ts';

type Outline = Awaited<ReturnType<Tables['outline']>>;

/** Watches what one command does to its copy. */
export class CopyWatch {
  readonly #client: Client;
  readonly #tables: Tables;
  readonly #original: Outline;

  private constructor(client: Client, tables: Tables, original: Outline) {
    this.#client = client;
    this.#tables = tables;
    this.#original = original;
  }

  /** For before the command starts. */
  static async open(server: DatabaseServer, copy: string): Promise<CopyWatch> {
    // A policy that would hide rows from us is an error instead, and compiling a query costs more than it gains here.
    const settings = { row_security: 'off', jit: 'off', TimeZone: 'UTC', lock_timeout: String(LIMITS.databaseWaitMs) };
    const client = await withoutTimeOuts(await server.connect(copy, settings));
    const tables = new Tables(client);
    return new CopyWatch(client, tables, await tables.outline());
  }

  /** For when it listens. Gives what it has changed so far, in words. */
  async begin(isWanted: (table: string) => boolean): Promise<string[]> {
    const outline = await this.#tables.outline();
    await this.#tables.takeSnapshot(isWanted);
    return describeMigration(this.#original, outline);
  }

  changes(isWanted: (table: string) => boolean): Promise<ChangedTable[]> {
    return this.#tables.changes(isWanted, { rows: LIMITS.changedRows, bytes: LIMITS.changedRowBytes });
  }

  close(): void {
    this.#client.end().catch(ignore);
  }
}

function describeMigration(before: Outline, after: Outline): string[] {
  return [...new Set([...before.keys(), ...after.keys()])].flatMap((name) => {
    const [old, now] = [before.get(name), after.get(name)];
    if (!old || !now) return `table ${name} was ${old ? 'dropped' : 'added'}`;
    const lacking = (one: typeof old, other: typeof old): string[] =>
      one.columns.filter((column) => !other.columns.includes(column));
    return [
      ...lacking(now, old).map((column) => `column ${name}.${column} was added`),
      ...lacking(old, now).map((column) => `column ${name}.${column} was dropped`),
      ...(old.state === now.state ? [] : [`rows of ${name} were changed`]),
    ];
  });
}
