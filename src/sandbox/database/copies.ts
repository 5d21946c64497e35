// A copy is marked as ours by its connection limit, which is a checksum of its name. That is set in the very statement that
// makes it, so no kill can leave a copy unmarked, and nobody's own database has it by chance. The same number is the key
// of an advisory lock, which shows that the run is still going.

import { createHash, randomBytes } from 'node:crypto';
import pg, { type Client } from 'pg';
import { codeOf, DuplicatorError, messageOf } from '../../core/errors.ts';
import { ignore } from '../../core/net/sockets.ts';
import type { Log } from '../../core/observe/log.ts';
import { type DatabaseServer, type Settings, withoutTimeOuts } from './server.ts';

const PREFIX = 'traffic_duplicator_';
const LOCK_CLASS = 0x7464;
const BILLION = 1e9;
const [IN_USE, NOT_ALLOWED, NO_DATABASE, WRONG_PASSWORD] = ['55006', '42501', '3D000', '28P01'];

function markOf(name: string): number {
  return BILLION + (createHash('sha256').update(name).digest().readUInt32BE() % BILLION);
}

/** Makes one run's copies of the original, and drops them. */
export class Copies {
  readonly #server: DatabaseServer;
  readonly #client: Client;
  readonly #log: Log;
  readonly #made: string[] = [];

  private constructor(server: DatabaseServer, client: Client, log: Log) {
    this.#server = server;
    this.#client = client;
    this.#log = log;
  }

  /** Drops what killed runs have left. */
  static async open(server: DatabaseServer, log: Log): Promise<Copies> {
    const copies = new Copies(server, await connectBeside(server).catch((error) => refuse(error, server)), log);
    const { rows } = await copies.#client.query<{ name: string; mark: number }>(
      `select datname as name, datconnlimit as mark from pg_database
       where starts_with(datname, $1) and datname <> $2 and pg_has_role(datdba, 'usage') and not exists (
         select from pg_locks where locktype = 'advisory' and classid::bigint = $3 and objid::bigint = datconnlimit)`,
      [PREFIX, server.original, LOCK_CLASS],
    );
    for (const { name, mark } of rows) if (mark === markOf(name)) await copies.#drop(name);
    return copies;
  }

  /** Gives the name of a new copy. One that is kept is not marked, so no run will drop it. */
  async make(isKept: boolean): Promise<string> {
    const name = PREFIX + randomBytes(6).toString('hex');
    const template = pg.escapeIdentifier(this.#server.original);
    try {
      await this.#client.query('select pg_advisory_lock($1, $2)', [LOCK_CLASS, markOf(name)]);
      if (!isKept) this.#made.push(name);
      await this.#client.query(
        `create database ${name} template ${template} connection limit ${isKept ? -1 : markOf(name)}`,
      );
    } catch (error) {
      refuse(error, this.#server);
    }
    return name;
  }

  /** What `ALTER DATABASE … SET` has given the original, which a copy does not inherit. */
  async settings(): Promise<Settings> {
    const { rows } = await this.#client.query<{ name: string; value: string }>(
      `select split_part(entry, '=', 1) as name, substr(entry, strpos(entry, '=') + 1) as value
       from pg_db_role_setting, unnest(setconfig) entry
       where setdatabase = (select oid from pg_database where datname = $1)
         and setrole in (0, (select oid from pg_roles where rolname = current_user))
         and not exists (select from pg_settings where name = split_part(entry, '=', 1) and context <> 'user')
       order by setrole`,
      [this.#server.original],
    );
    return Object.fromEntries(rows.map(({ name, value }) => [name, value]));
  }

  async close(): Promise<void> {
    for (const name of this.#made.splice(0)) await this.#drop(name);
    await this.#client.end().catch(ignore);
  }

  async #drop(name: string): Promise<void> {
    await this.#client.query(`drop database if exists ${pg.escapeIdentifier(name)} with (force)`).catch((error) =>
      this.#log.event('warning', {
        database: name,
        message: `this copy could not be dropped, and the next run will try again: ${messageOf(error)}`,
      }),
    );
  }
}

/** To another database, since a connection to the original would keep other runs from copying it. */
async function connectBeside(server: DatabaseServer): Promise<Client> {
  let failure: unknown;
  for (const name of [...['postgres', 'template1'].filter((each) => each !== server.original), server.original]) {
    try {
      return await withoutTimeOuts(await server.connect(name));
    } catch (error) {
      failure = error;
      if (!(error instanceof pg.DatabaseError) || error.code === WRONG_PASSWORD) break;
    }
  }
  throw failure;
}

function refuse(error: unknown, { original, user }: DatabaseServer): never {
  const remedies: Readonly<Record<string, string>> = {
    [IN_USE]: `${original} is in use, and PostgreSQL copies only a database that nobody is connected to. Stop the app or the console that uses it, or name a seed that nothing else uses`,
    [NOT_ALLOWED]: `the role ${user} may not copy ${original} (${messageOf(error)}). It needs CREATEDB, and must own that database: ALTER ROLE ${pg.escapeIdentifier(user)} CREATEDB`,
    [NO_DATABASE]: `there is no database ${original}. Create it, and load the data that you recorded on`,
  };
  const cause = remedies[codeOf(error) ?? ''] ?? `${original} could not be copied: ${messageOf(error)}`;
  throw new DuplicatorError('ERR_JOB_FAILED', `--database: ${cause}.`);
}
