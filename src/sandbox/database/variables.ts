import type { Environment } from '../../proxy/process/environment.ts';

/** How a command reaches its copy. */
export interface TapAddress {
  readonly user: string;
  readonly password: string;
  readonly port: number;
  readonly database: string;
}

/** They lead to the original, or say how its server is reached. */
const OF_THE_SERVER = /^PG(?:HOSTADDR|SERVICE\w*|PASSFILE|SSL\w+|REQUIRE\w+|CHANNELBINDING|GSS\w+)$/;
const SERVER_PARAMETER =
  /^(?:host(?:addr)?|port|user|password|passfile|dbname|service|ssl\w*|channel_binding|gss\w+|uselibpqcompat)$/;

/** With the copy wherever the environment named the original. */
export function withCopy(environment: Environment, original: string, tap: TapAddress): Environment {
  const { user, password, port, database } = tap;
  const own = [...new URLSearchParams(/\?(.*)/s.exec(original)?.[1])].filter(([name]) => !SERVER_PARAMETER.test(name));
  const query = own.map((parameter) => parameter.map(encodeURIComponent).join('=')).join('&');
  const url = `${original.replace(/:.*/s, '')}://${encodeURIComponent(user)}:${password}@127.0.0.1:${port}/${database}${query && `?${query}`}`;
  const kept = Object.entries(environment).filter(([name]) => !OF_THE_SERVER.test(name));
  return {
    ...Object.fromEntries(kept.map(([name, value]) => [name, value === original ? url : value])),
    DATABASE_URL: url,
    PGHOST: '127.0.0.1',
    PGPORT: String(port),
    PGUSER: user,
    PGPASSWORD: password,
    PGDATABASE: database,
  };
}
