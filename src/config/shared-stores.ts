// A command may get the address of the app's database from our environment, or from a `.env` file.

import path from 'node:path';
import { isSafeMethod } from '../core/http/message.ts';
import { isLoopback } from '../core/net/listen.ts';
import type { Environment } from '../proxy/process/environment.ts';
import type { Config, OutputConfig } from './config.ts';
import { withDotEnv } from './environment.ts';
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

/** As in `cd ../next && npm start`. Its second group: the folder. */
const LEADING_CD = /^[\s(]*cd\s+(["']?)(.+?)\1\s*(?:&&|;)/;

interface Store {
  /** The variables that lead to it. A command that sets one of them has a store of its own. */
  readonly names: readonly string[];
  /** Those of them that are set. */
  readonly given: readonly string[];
  readonly url: string;
  /** Equal for two programs that share it. */
  readonly id: string;
}

/** Those of a program that starts in `folder`. Many an app reads the `.env` there by itself. */
function storesIn(inherited: Environment, folder: string): Store[] {
  const environment = withOwnVariables(inherited, folder);
  const storeOf = (names: readonly string[], url: string): Store => {
    const given = names.filter((name) => environment[name]);
    const isOwnFile = /^\s*sqlite|^store:\/\/$/i.test(url) && !given.some((name) => inherited[name]);
    const id = JSON.stringify([given.map((name) => [name, environment[name]]), isOwnFile && path.resolve(folder)]);
    return { names, given, url, id };
  };
  const variables = Object.entries(environment).filter(([name, value]) => value && !name.startsWith('TRAFFIC_'));
  const byUrl = variables.flatMap(([name, url = '']) => (STORE_URL.test(url) ? storeOf([name], url) : []));
  const prefixes = new Set(variables.flatMap(([name]) => STORE_PART.exec(name)?.[1] ?? []));
  const inParts = [...prefixes].map((prefix) => {
    // With no host it may be a file, or a Unix socket.
    const [host = '', port] = ['HOST', 'PORT'].map((part) => environment[prefix + part]);
    const names = ['HOST', 'NAME', 'DATABASE', 'DB', 'PORT'].map((part) => prefix + part);
    return storeOf(names, `store://${host}${port ? `:${port}` : ''}`);
  });
  return [...byUrl, ...inParts];
}

function withOwnVariables(inherited: Environment, folder: string): Environment {
  try {
    return withDotEnv(inherited, folder);
  } catch {
    // The program will say what is wrong with its own file.
    return inherited;
  }
}

/** The commands that would write to a data store which the app, or another command, uses too. */
export function findSharedStores(config: Config, environment: Environment, hasApp: boolean): Problem[] {
  if (config.outputs.every(({ destination }) => destination.command === undefined)) return [];
  const { inputRedis, database } = config.settings;
  const isCopied = ({ url, names }: Store): boolean =>
    database !== undefined && (url === database || names.includes('DATABASE_URL') || names.includes('PGHOST'));
  const users = config.outputs.map((output) => ({
    output,
    stores: storesOf(output, environment).filter((store) => store.url !== inputRedis && !isCopied(store)),
  }));
  const apps = hasApp ? storesIn(environment, '.') : [];
  return users.flatMap(({ output, stores }) => {
    const others = users.flatMap((other) => (other.output === output ? [] : other.stores));
    const sharedWith = (theirs: readonly Store[]): string[] =>
      stores.flatMap(({ id, given }) => (theirs.some((store) => store.id === id) ? given : []));
    const withApp = sharedWith(apps);
    const isWithApp = withApp.length > 0;
    const names = isWithApp ? withApp : sharedWith(others);
    return names.length > 0 && getsWrites(output) ? { text: refusal(output, names, isWithApp), isUnset: false } : [];
  });
}

function storesOf(output: OutputConfig, environment: Environment): Store[] {
  const { command } = output.destination;
  if (command === undefined) return [];
  // Whoever names the variable in the command has decided what it holds.
  const words = command.split(/\W+/);
  return storesIn(environment, LEADING_CD.exec(command)?.[2] ?? '.').filter(
    ({ names, url }) => !names.some((name) => words.includes(name)) && canReach(output, url),
  );
}

function refusal({ where, destination }: OutputConfig, names: readonly string[], isWithApp: boolean): string {
  const option = destination.role === 'baseline' ? '--baseline-command' : '--output-command';
  return (
    `${where}: ${option} would share ${names.join(' and ')} with ${isWithApp ? 'the app' : 'another command'}, so each write would be made there twice. ` +
    `Give it a store of its own in its line, as in '${names[0]}=… COMMAND', keep it from that store with --isolate, ` +
    'or copy only reads with --http-allow-method GET.'
  );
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
