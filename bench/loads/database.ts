import pg from 'pg';
import { type Postgres, startPostgres } from '../../examples/database/postgres.ts';
import { printTable, round, target } from '../support/figures.ts';
import { type Bench, CLI, until } from '../support/processes.ts';

const ROWS = 1_000_000;
const CHANGED = 1000;
const QUERIES = 5000;
const ROUNDS = 5;
const MOST_MB = 200;

/** What --database takes for a large table, and what its tap adds to a query. */
export async function database(bench: Bench): Promise<void> {
  const server = await startPostgres();
  try {
    await server.query('postgres', 'create database seed');
    await server.query('seed', 'create table cups (id serial primary key, name text, stock int, made_at timestamptz)');
    bench.write(
      'in.gor',
      `1 ${'0'.repeat(24)} 0 0\nPOST /sell HTTP/1.1\r\nHost: a\r\nContent-Length: 0\r\n\r\n\n🐵🙈🙉\n`,
    );
    await tapCost(bench, server);
    const small = await gate(bench, server, CHANGED);
    const large = await gate(bench, server, ROWS - CHANGED);
    printTable(
      ['Rows, of which 1,000 change', 'Seconds for the run', 'Peak MB', 'Target'],
      [
        [String(CHANGED), round(small.seconds), round(small.megabytes), ''],
        [String(ROWS), round(large.seconds), round(large.megabytes), target(`< ${MOST_MB}`, large.megabytes < MOST_MB)],
      ],
    );
  } finally {
    await server.stop();
  }
}

/** A server that runs `onRequest` with a pool in `db`, and answers when that has resolved. */
function appRunning(onRequest: string): string {
  const library = import.meta.resolve('pg');
  const source = `const db = new (await import('${library}')).default.Pool(); console.log(process.env.DATABASE_URL);
    (await import('http')).createServer(async (_, out) => { await ${onRequest}; out.end(); }).listen(process.env.PORT)`;
  return `exec ${process.execPath} --input-type=module -e "${source}"`;
}

async function gate(bench: Bench, server: Postgres, moreRows: number): Promise<{ seconds: number; megabytes: number }> {
  await server.query(
    'seed',
    `insert into cups (name, stock, made_at) select md5(n::text), 9, now() from generate_series(1, ${moreRows}) n`,
  );
  await server.query('seed', 'vacuum analyze');
  const app = appRunning(`db.query('update cups set stock = 8 where id <= ${CHANGED}')`);
  const startedAt = performance.now();
  const running = bench.run(CLI, [
    'replay',
    '--input-file',
    'in.gor',
    '--database',
    server.urlOf('seed'),
    '--compare',
    '--baseline-command',
    app,
    '--output-command',
    app,
  ]);
  let megabytes = 0;
  const hasEnded = (): boolean => {
    megabytes = Math.max(megabytes, running.megabytes());
    return !running.isRunning;
  };
  await until('the gate', hasEnded, 20, 300_000);
  await running.exited;
  if (!running.stderr.includes('Compared 1,000 changed rows'))
    throw new Error(`the gate went wrong:\n${running.stderr}`);
  return { seconds: (performance.now() - startedAt) / 1000, megabytes };
}

async function tapCost(bench: Bench, server: Postgres): Promise<void> {
  const flags = [
    '--database',
    server.urlOf('seed'),
    '--output-command',
    appRunning('new Promise(() => {})'),
    '--output-http-timeout',
    '5m',
    '--grace',
    '1s',
  ];
  const running = bench.run(CLI, ['replay', '--input-file', 'in.gor', ...flags]);
  const tapped = (): string | undefined => /\[next\] (postgres:\S+)/.exec(running.stderr)?.[1];
  await until('the tap', () => tapped() !== undefined);
  const url = tapped() as string;
  const clients = [server.urlOf(new URL(url).pathname.slice(1)), url].map((address) => new pg.Client(address));
  for (const client of clients) await client.connect();
  const least = [Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY];
  for (let turn = 0; turn < ROUNDS * clients.length; turn++) {
    const side = turn % clients.length;
    const startedAt = performance.now();
    for (let id = 0; id < QUERIES; id++) await clients[side]?.query('select name from cups where id = $1', [id]);
    least[side] = Math.min(least[side] as number, ((performance.now() - startedAt) * 1000) / QUERIES);
  }
  for (const client of clients) await client.end();
  await running.stop();
  const [direct = 0, through = 0] = least;
  printTable(['One query, µs', 'Through the tap', 'Ratio'], [[round(direct), round(through), round(through / direct)]]);
}
