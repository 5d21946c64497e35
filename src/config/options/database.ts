import { REDACTED } from '../../core/rules/names.ts';
import { type Command, optional, toggle } from './option.ts';

const commands: readonly Command[] = ['replay', 'load'];

const OTHER_KINDS: Readonly<Record<string, string>> = {
  mysql: 'MySQL',
  mariadb: 'MariaDB',
  sqlite: 'SQLite',
  file: 'SQLite',
  mongodb: 'MongoDB',
  redis: 'Redis',
  mssql: 'SQL Server',
  sqlserver: 'SQL Server',
  oracle: 'Oracle',
};
const FORM = 'write a URL that names the database, such as postgres://user@localhost/shop_seed';

function postgresUrl(value: string): string {
  const url = value.trim();
  const scheme = /^(?:jdbc:)?([a-z][a-z\d]*)[\w+]*:/i.exec(url)?.[1]?.toLowerCase();
  if (scheme && !scheme.startsWith('postgres')) {
    const kind = Object.entries(OTHER_KINDS).find(([start]) => scheme.startsWith(start))?.[1];
    throw new Error(
      kind
        ? `only PostgreSQL can be copied, and this is ${kind}. Leave --database out, and give each command a database of its own in its line, as in 'DATABASE_URL=… npm start'`
        : FORM,
    );
  }
  // With a socket's folder among the parameters, there is no host.
  const parsed = URL.parse(url.replace('@/', '@localhost/'));
  if (!/^postgres(?:ql)?:\/\//.test(url) || !parsed || parsed.pathname.length <= 1 || parsed.hash !== '')
    throw new Error(`${FORM}. In a password, write signs such as / and # as %2F and %23`);
  return url;
}

/** Where a URL of ours stands in `text`, without its password. */
export function withoutPassword(text: string): string {
  return text
    .replace(/(:\/\/[^:/@]*:).*@/s, `$1${REDACTED}@`)
    .replace(/([?&](?:ssl)?password=)[^&]*/g, `$1${REDACTED}`);
}

export const DATABASE = {
  database: optional(
    {
      flag: 'database',
      value: 'URL',
      commands,
      isSecret: true,
      help: 'give each command its own copy of this PostgreSQL database, and compare what they do to it',
    },
    postgresUrl,
  ),
  databaseKeep: toggle({ flag: 'database-keep', commands, help: 'leave the copies, to be looked at' }),
};
