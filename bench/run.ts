import os from 'node:os';
import { cost } from './loads/cost.ts';
import { database } from './loads/database.ts';
import { files } from './loads/files.ts';
import { flood } from './loads/flood.ts';
import { growth } from './loads/growth.ts';
import { latency } from './loads/latency.ts';
import { crowd, load } from './loads/load.ts';
import { pages } from './loads/pages.ts';
import { priority } from './loads/priority.ts';
import { redis } from './loads/redis.ts';
import { replay } from './loads/replay.ts';
import { sessions } from './loads/sessions.ts';
import { slower } from './loads/slower.ts';
import { start } from './loads/start.ts';
import { twin } from './loads/twin.ts';
import { Bench } from './support/processes.ts';

const PARTS: Readonly<Record<string, (bench: Bench) => Promise<void>>> = {
  cost,
  latency,
  growth,
  start,
  replay,
  files,
  twin,
  pages,
  sessions,
  flood,
  priority,
  redis,
  database,
  slower,
  load,
  crowd,
};

const asked = process.argv.slice(2);
if (process.platform !== 'linux' || asked.some((name) => !(name in PARTS))) {
  console.error(
    `Usage, on Linux with nginx, wrk, Redis, PostgreSQL, Django and k6: npm run bench -- [${Object.keys(PARTS).join('] [')}]`,
  );
  process.exit(2);
}

console.log(
  `${os.availableParallelism()} cores of ${os.cpus()[0]?.model}, Linux ${os.release()}, Node ${process.version}\n`,
);
for (const [name, measure] of Object.entries(PARTS)) {
  if (asked.length > 0 && !asked.includes(name)) continue;
  console.log(`## ${name}\n`);
  const bench = new Bench();
  try {
    await measure(bench);
  } finally {
    await bench.close();
  }
}
