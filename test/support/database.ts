import fs from 'node:fs';
import { after } from 'node:test';
import { startPostgres } from '../../examples/database/postgres.ts';
import { quoteForShell } from '../../src/core/helpers/shell-words.ts';
import { answeredRecording, folder, ROOT, read } from './files.ts';
import { needs } from './packages.ts';
import { CLI, start } from './processes.ts';

export const POSTGRES = needs('pg_ctlcluster');

const started = [];
let seeds = 0;
after(() => Promise.all(started.map(async (server) => (await server).stop())));

/** A new database that holds `schema`, on the one server of this test file. */
export async function seeded(schema, tls) {
  if (started.length === 0 || tls) started.push(startPostgres({ tls }));
  const server = await started[tls ? started.length - 1 : 0];
  const name = `seed_${++seeds}`;
  await server.query('postgres', `create database ${name}`);
  await server.query(name, schema);
  const copies = async () =>
    (await server.query('postgres', "select datname from pg_database where datname like 'traffic%' order by 1")).map(
      ({ datname }) => datname,
    );
  return { server, name, url: server.urlOf(name), copies };
}

/** The command of sql-app.mjs. */
export const sqlApp = (variables = {}, ...words) =>
  [
    ...Object.entries(variables).map(([name, value]) => `${name}=${quoteForShell(value)}`),
    `exec ${process.execPath} ${ROOT}/test/support/sql-app.mjs`,
    ...words.map(quoteForShell),
  ].join(' ');

/** Starts a gate whose requests are these texts of SQL, each to `POST /work`. */
export function startGate(t, url, requests, flags, options = {}) {
  const cwd = folder({ 'in.gor': answeredRecording(requests.map((sql) => ['POST /work', sql])), ...options.files });
  const common = [
    '--input-file',
    'in.gor',
    '--rate',
    'max',
    '--output-http-timeout',
    '60s',
    '--compare',
    '--fail-on-diff',
    '--compare-report',
    'report.json',
  ];
  return start(t, CLI, ['replay', ...common, '--database', url, ...flags], { cwd, env: options.env });
}

export async function gate(t, url, requests, flags, options) {
  const process = startGate(t, url, requests, flags, options);
  const status = await process.exited;
  const report = fs.existsSync(`${process.cwd}/report.json`)
    ? JSON.parse(read(process.cwd, 'report.json'))
    : { routes: [] };
  const findings = report.routes
    .flatMap(({ route, findings }) => findings.map(({ path, kind }) => `${route} ${path} ${kind}`))
    .sort();
  return Object.assign(process, { status, report, findings });
}

export const sides = (mirror = sqlApp(), baseline = sqlApp()) => [
  '--baseline-command',
  baseline,
  '--output-command',
  mirror,
];
