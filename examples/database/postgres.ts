// A PostgreSQL server of our own, on loopback, in a folder that goes with it.

import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import getPort from 'get-port';
import pg from 'pg';
import { globSync } from 'tinyglobby';

export interface Postgres {
  readonly port: number;
  /** Holds its Unix socket. */
  readonly folder: string;
  urlOf(database: string): string;
  query(database: string, sql: string): Promise<Record<string, unknown>[]>;
  stop(): Promise<void>;
}

export const PASSWORD = 'made-up-password';

/** Debian keeps these programs off PATH. */
function programOf(name: string): string {
  return globSync(`/usr/lib/postgresql/*/bin/${name}`, { absolute: true }).sort().at(-1) ?? name;
}

/** PostgreSQL refuses to run as root. */
function owner(): { uid?: number; gid?: number } {
  const idOf = (flag: string): number => Number(execFileSync('id', [flag, 'postgres']));
  return process.getuid?.() === 0 ? { uid: idOf('-u'), gid: idOf('-g') } : {};
}

interface Options {
  /** With this, it takes nothing else over TCP. */
  readonly tls?: { readonly cert: string; readonly key: string };
  readonly outlastsCtrlC?: boolean;
}

export async function startPostgres({ tls, outlastsCtrlC = false }: Options = {}): Promise<Postgres> {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'postgres-'));
  const options = { ...owner(), cwd: folder };
  const hba = `local all all scram-sha-256\n${tls ? 'hostssl' : 'host'} all all all scram-sha-256\n`;
  for (const [name, text] of Object.entries({ password: PASSWORD, hba, ...tls }))
    fs.writeFileSync(path.join(folder, name), text, { mode: 0o600 });
  for (const name of ['.', ...fs.readdirSync(folder)])
    fs.chownSync(path.join(folder, name), options.uid ?? -1, options.gid ?? -1);
  execFileSync(
    programOf('initdb'),
    [
      '-D',
      'data',
      '-U',
      'postgres',
      '--pwfile',
      'password',
      '-A',
      'scram-sha-256',
      '-E',
      'UTF8',
      '--no-locale',
      '--no-sync',
    ],
    options,
  );

  const port = await getPort();
  const settings = [
    `port=${port}`,
    'listen_addresses=127.0.0.1',
    `unix_socket_directories=${folder}`,
    `hba_file=${folder}/hba`,
    'fsync=off',
  ];
  if (tls) settings.push('ssl=on', 'ssl_cert_file=../cert', 'ssl_key_file=../key');
  const server = spawn(programOf('postgres'), ['-D', 'data', ...settings.flatMap((each) => ['-c', each])], {
    ...options,
    detached: outlastsCtrlC,
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const exited = once(server, 'exit');
  await new Promise<void>((resolve, reject) => {
    let log = '';
    server.stderr.on('data', (more) => {
      log = (log + more).slice(-2000);
      if (log.includes('ready to accept connections')) resolve();
    });
    void exited.then(() => reject(new Error(`PostgreSQL did not start:\n${log}`)));
  });
  return {
    port,
    folder,
    urlOf: (database) => `postgres://postgres:${PASSWORD}@127.0.0.1:${port}/${database}`,
    async query(database, sql) {
      const client = new pg.Client({ host: folder, port, user: 'postgres', password: PASSWORD, database });
      await client.connect();
      const results = await client.query(sql).finally(() => client.end());
      return [results].flat().at(-1)?.rows ?? [];
    },
    async stop() {
      server.kill('SIGQUIT');
      await exited;
      fs.rmSync(folder, { recursive: true, force: true });
    },
  };
}
