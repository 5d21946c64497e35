// A command inherits our environment, and with it the address of the app's database.

import { isSafeMethod } from '../core/http/message.ts';
import { isLoopback } from '../core/net/listen.ts';
import type { Environment } from '../proxy/process/environment.ts';
import type { Config, OutputConfig } from './config.ts';
import type { Problem } from './parse.ts';

const SCHEMES = [
  'postgres(?:ql)?|postgis|pgsql|cockroach(?:db)?|mysql2?|mysqlx|trilogy|mariadb|mssql|sqlserver|oracle|sqlite3?|libsql|ecto',
  'mongodb|couchdb|couchbases?|cassandra|clickhouse|neo4j|bolt|rediss?|valkeys?|memcached?|amqps?|kafka|nats',
].join('|');
/** As in `postgres://`, `mongodb+srv://` or `jdbc:mysql://`. */
const STORE_URL = new RegExp(`^\\s*(?:jdbc:|r2dbc:)?(?:${SCHEMES})(?:\\+\\w+)?:(?!.*:memory:)\\S`, 'i');
/** Its groups: the host, and the port. */
const SERVER = /:\/\/(?:.*@)?(\[[^\]]+\]|[\w.-]+)(?::(\d+))?/;

/** A store that is given in parts, as by `DB_HOST` and `DB_NAME`, or `PGDATABASE`. Its group: what the names share. */
const STORE_PART = /^(PG|(?:DB|DATABASE|MYSQL|MARIADB|POSTGRES|MONGO(?:DB)?|REDIS)_)(?:HOST|NAME|DATABASE|DB)$/;

interface Store {
  /** The variables that lead to it. A command that sets one of them has a store of its own. */
  readonly names: readonly string[];
  readonly url: string;
}

function storesIn(environment: Environment): Store[] {
  const variables = Object.entries(environment).filter(([name, value]) => value && !name.startsWith('TRAFFIC_'));
  const byUrl = variables.flatMap(([name, url = '']) => (STORE_URL.test(url) ? { names: [name], url } : []));
  const prefixes = new Set(variables.flatMap(([name]) => STORE_PART.exec(name)?.[1] ?? []));
  const inParts = [...prefixes].map((prefix) => {
    // With no host it may be a file, or a Unix socket.
    const [host = '', port] = ['HOST', 'PORT'].map((part) => environment[prefix + part]);
    const names = ['HOST', 'NAME', 'DATABASE', 'DB', 'PORT'].map((part) => prefix + part);
    return { names, url: `store://${host}${port ? `:${port}` : ''}` };
  });
  return [...byUrl, ...inParts];
}

/** The commands that would write to a data store which the app, or another command, uses too. */
export function findSharedStores(config: Config, environment: Environment, hasApp: boolean): Problem[] {
  const { inputRedis, database } = config.settings;
  const isCopied = ({ url, names }: Store): boolean =>
    database !== undefined && (url === database || names.includes('DATABASE_URL') || names.includes('PGHOST'));
  const stores = storesIn(environment).filter((store) => store.url !== inputRedis && !isCopied(store));
  const shared = new Map<OutputConfig, string[]>();
  for (const { names, url } of stores) {
    const users = config.outputs.filter((output) => inherits(output, names) && canReach(output, url));
    if (!hasApp && users.length < 2) continue;
    const set = names.filter((name) => environment[name]);
    for (const output of users.filter(getsWrites)) shared.set(output, [...(shared.get(output) ?? []), ...set]);
  }
  return [...shared].map(([output, names]) => ({ text: refusal(output, names, hasApp), isUnset: false }));
}

function refusal({ where, destination }: OutputConfig, names: readonly string[], hasApp: boolean): string {
  const option = destination.role === 'baseline' ? '--baseline-command' : '--output-command';
  return (
    `${where}: ${option} would share ${names.join(' and ')} with ${hasApp ? 'the app' : 'another command'}, so each write would be made there twice. ` +
    `Give it a store of its own in its line, as in '${names[0]}=… COMMAND', keep it from that store with --isolate, ` +
    'or copy only reads with --http-allow-method GET.'
  );
}

/** Whoever names the variable in the command has decided what it holds. */
function inherits({ destination: { command } }: OutputConfig, names: readonly string[]): boolean {
  return command !== undefined && !command.split(/\W+/).some((word) => names.includes(word));
}

function canReach({ settings }: OutputConfig, url: string): boolean {
  const [, host, port] = SERVER.exec(url) ?? [];
  // A file or a Unix socket is not on the network.
  if (!settings.isolate || host === undefined || /^\s*sqlite|[?&](?:host|socket)=(?:\/|%2f)/i.test(url)) return true;
  const isSameHost = (other: string): boolean => other === host || (isLoopback(other) && isLoopback(host));
  return settings.isolateAllows.some((allowed) => (port ? url.includes(`:${allowed.port}`) : isSameHost(allowed.host)));
}

function getsWrites({ settings: { allowMethods } }: OutputConfig): boolean {
  return allowMethods.length === 0 || !allowMethods.flat().every(isSafeMethod);
}
