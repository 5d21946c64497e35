import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import path from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import getPort from 'get-port';
import type { Status } from '../../src/admin/status.ts';

// Runs the shop behind the wrapper, with its next version as the mirror, and sends it some traffic.

const WRAPPER = path.join(import.meta.dirname, '../../bin/start-traffic-duplicator');
const SHOP = ['--import', import.meta.resolve('tsx'), path.join(import.meta.dirname, 'shop.ts')];
const FIRST_ROUNDS = 6;
const LATER_ROUNDS = 240;
const ROUND_MS = 500;

const port = await getPort({ port: Number(process.env.PORT) || 5000 });
const [mirrorPort, adminPort] = [await getPort({ port: port + 10 }), await getPort({ port: port + 20 })];
const [app, next, admin] = [port, mirrorPort, adminPort].map((number) => `http://127.0.0.1:${number}`);
const flags = ['--output-http', `${next}`, '--http-disallow-url', '^/health', '--compare', '--admin', `${adminPort}`];

const start = (file: string, args: string[], env: object): ChildProcess =>
  spawn(file, args, { env: { ...process.env, ...env }, stdio: ['ignore', 'inherit', 'inherit'] });
const mirror = start(process.execPath, SHOP, { PORT: mirrorPort, SHOP_VERSION: 'next' });
const wrapper = start(WRAPPER, [...flags, '--', process.execPath, ...SHOP], { PORT: port });

let isStopping = false;
for (const signal of ['SIGINT', 'SIGTERM'] as const) {
  process.on(signal, () => {
    isStopping = true;
    wrapper.kill(signal);
  });
}
void once(wrapper, 'exit').then(([code]) => {
  mirror.kill();
  process.exit(isStopping ? 0 : code || 1);
});

async function shop(round: number): Promise<number> {
  const order = { method: 'POST', body: new URLSearchParams({ quantity: String(1 + (round % 5)) }) };
  const reads = [`/users/${1 + (round % 3)}`, '/products', `/search?q=${round % 4 ? 'tea' : ''}`, '/status'];
  const answers = [fetch(`${app}/orders`, order), ...reads.map((target) => fetch(app + target))];
  await Promise.all(answers.map(async (answer) => (await answer).text()));
  await (await fetch(`${app}/health`)).text();
  return answers.length;
}

async function readStatus(): Promise<Status> {
  return (await (await fetch(`${admin}/stats.json`)).json()) as Status;
}

function describe({ outputs, comparison }: Status): string {
  const findings = comparison?.routes.flatMap(({ route, findings }) =>
    findings.map(({ path, kind }) => `  ${route.padEnd(16)} ${path}: ${kind}`),
  );
  return `
The shop runs at ${app}, and its next version got copies of ${outputs[0]?.sent} requests.
Apart from noise, the next version differs in:

${findings?.sort().join('\n')}

See it live:   ${admin}/
Try it:        curl ${app}/users/7
Stop:          Ctrl-C
`;
}

try {
  for (const url of [next, app]) while (!(await fetch(`${url}/health`).catch(() => false))) await delay(100);
  let sent = 0;
  for (let round = 0; round < FIRST_ROUNDS; round++) sent += await shop(round);
  while (((await readStatus()).comparison?.compared ?? 0) < sent) await delay(100);
  console.log(describe(await readStatus()));

  for (let round = 0; round < LATER_ROUNDS && !isStopping; round++) await Promise.all([shop(round), delay(ROUND_MS)]);
} catch (error) {
  if (!isStopping) console.error(error);
  wrapper.kill();
}
