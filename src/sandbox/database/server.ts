import os from 'node:os';
import pg, { type Client, type ClientConfig } from 'pg';
import { parse, toClientConfig } from 'pg-connection-string';
import { messageOf } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { ignore } from '../../core/net/sockets.ts';

export type Settings = Readonly<Record<string, string>>;

const NO_TLS = 'does not support SSL';

/** The PostgreSQL server that holds the original. Only this knows the real password. */
export class DatabaseServer {
  /** The database that --database names. */
  readonly original: string;
  readonly user: string;
  readonly #config: ClientConfig;
  /** As for libpq, TLS is tried unless the URL or PGSSLMODE says otherwise. */
  #mayDoWithoutTls: boolean;

  constructor(url: string) {
    const mode = /[?&]sslmode=([\w-]+)/.exec(url)?.[1] ?? process.env.PGSSLMODE ?? 'prefer';
    this.#mayDoWithoutTls = mode === 'prefer' || mode === 'allow';
    const withMode = `${url}${url.includes('?') ? '&' : '?'}sslmode=${this.#mayDoWithoutTls ? 'prefer' : mode}`;
    const config = toClientConfig(parse(withMode, { useLibpqCompat: true }));
    // The certificate is checked against this, also where it is an address.
    if (typeof config.ssl === 'object' && config.host) Object.assign(config.ssl, { host: config.host });
    this.user = config.user || process.env.PGUSER || os.userInfo().username;
    this.original = config.database ?? '';
    this.#config = { ...config, user: this.user, connectionTimeoutMillis: LIMITS.databaseWaitMs };
  }

  /** `prepare` sees the client before it logs in. */
  async connect(
    database: string,
    settings: Settings = {},
    prepare: (client: Client) => void = ignore,
  ): Promise<Client> {
    const { options: own, ...others } = settings;
    const flags = Object.entries(others).map(([name, value]) => `-c ${`${name}=${value}`.replace(/[\s\\]/g, '\\$&')}`);
    const options = [this.#config.options, ...flags, own].filter(Boolean).join(' ');
    const client = new pg.Client({ ...this.#config, database, options }).on('error', ignore);
    prepare(client);
    try {
      await client.connect();
      return client;
    } catch (error) {
      void client.end().catch(ignore);
      if (!this.#mayDoWithoutTls || !messageOf(error).includes(NO_TLS)) throw error;
      this.#mayDoWithoutTls = false;
      this.#config.ssl = false;
      return this.connect(database, settings, prepare);
    }
  }
}

/** For our own connections, which stand idle for long and run long statements. */
export async function withoutTimeOuts(client: Client): Promise<Client> {
  await client.query(`select set_config(name, '0', false) from pg_settings
    where name in ('statement_timeout', 'idle_session_timeout', 'idle_in_transaction_session_timeout', 'transaction_timeout')`);
  return client;
}
