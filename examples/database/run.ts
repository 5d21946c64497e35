// Replays a few requests to two versions of a shop, each on its own copy of a seeded database. It finds a query for each
// row and a wrong column, and so exits 1.

import fs from 'node:fs';
import { execa } from 'execa';
import { startPostgres } from './postgres.ts';

const here = import.meta.dirname;
const server = await startPostgres({ outlastsCtrlC: true });
// Ctrl-C is for the replay, which needs the server to drop its copies.
process.on('SIGINT', () => {});
try {
  await server.query('postgres', 'create database shop_seed');
  await server.query('shop_seed', fs.readFileSync(`${here}/seed.sql`, 'utf8'));
  const flags = [
    ...['--input-file', 'traffic.gor', '--rate', 'max', '--compare', '--fail-on-diff'],
    ...['--database', server.urlOf('shop_seed')],
    ...['--baseline-command', 'node --import tsx shop.ts', '--output-command', 'node --import tsx shop.ts next'],
  ];
  const replay = await execa(`${here}/../../bin/traffic-duplicator`, ['replay', ...flags, ...process.argv.slice(2)], {
    cwd: here,
    stdio: 'inherit',
    reject: false,
  });
  process.exitCode = replay.exitCode ?? 1;
} finally {
  await server.stop();
}
