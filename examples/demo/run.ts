import { spawn } from 'node:child_process';
import { once } from 'node:events';
import path from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import getPort from 'get-port';
import type { Status } from '../../src/admin/status.ts';

// Runs the shop behind the wrapper, with its next version as the mirror and a second instance of this one as the
// baseline, and sends it some traffic.

const WRAPPER = path.join(import.meta.dirname, '../../bin/start-traffic-duplicator');
const SHOP = ['--import', import.meta.resolve('tsx'), path.join(import.meta.dirname, 'shop.ts')];
const FIRST_ROUNDS = 6;
const LATER_ROUNDS = 240;
const ROUND_MS = 500;
const OFFER_PAGES = 4;

const port = await getPort({ port: Number(process.env.PORT) || 5000 });
const adminPort = await getPort({ port: port + 20 });
const [app, admin] = [port, adminPort].map((number) => `http://127.0.0.1:${number}`);
const shopCommand = [process.execPath, ...SHOP].map((word) => `'${word.replaceAll("'", `'\\''`)}'`).join(' ');
const flags = [
  '--output-command',
  `SHOP_VERSION=next FIRST_ORDER=5001 exec ${shopCommand}`,
  '--baseline-command',
  `FIRST_ORDER=3001 exec ${shopCommand}`,
  '--compare',
  '--compare-latency',
  '50%',
  '--follow-sessions',
  '--http-disallow-url',
  '^/(health|favicon)',
  '--admin',
  `${adminPort}`,
];
const wrapper = spawn(WRAPPER, [...flags, '--', process.execPath, ...SHOP], {
  env: { ...process.env, PORT: String(port) },
  stdio: ['ignore', 'inherit', 'inherit'],
});

let isStopping = false;
for (const signal of ['SIGINT', 'SIGTERM'] as const) {
  process.on(signal, () => {
    isStopping = true;
    wrapper.kill(signal);
  });
}
void once(wrapper, 'exit').then(([code]) => process.exit(isStopping ? 0 : code || 1));

/** One shopper looks around, logs in and orders. Gives the number of requests. */
async function shop(round: number): Promise<number> {
  let cookie = '';
  let requests = 0;
  const visit = async (target: string, form?: Record<string, string>): Promise<string> => {
    const post = form && { method: 'POST', body: new URLSearchParams(form) };
    const answer = await fetch(app + target, { ...post, headers: cookie ? { cookie } : {}, redirect: 'manual' });
    const body = await answer.text();
    const location = answer.headers.get('location');
    cookie = answer.headers.get('set-cookie')?.split(';')[0] ?? cookie;
    requests++;
    return location ? visit(location) : body;
  };
  for (const target of [`/users/${1 + (round % 3)}`, '/products', '/products', `/search?q=${round % 4 ? 'tea' : ''}`])
    await visit(target);
  // At once, or the slower version would need a whole round for these, and fall behind.
  await Promise.all(Array.from({ length: OFFER_PAGES }, (_, page) => visit(`/offers?page=${page + 1}`)));
  const token = /name="csrf_token" value="(.*?)"/.exec(await visit('/login', { password: 'tea' }))?.[1] ?? '';
  await visit('/orders', { csrf_token: token, quantity: String(2 + (round % 3)) });
  return requests;
}

async function readStatus(): Promise<Status> {
  return (await (await fetch(`${admin}/stats.json`)).json()) as Status;
}

async function judged(exchanges: number): Promise<void> {
  const isJudged = ({ comparison }: Status): boolean =>
    (comparison?.coverage.exchanges.total ?? 0) >= exchanges && !comparison?.coverage.gaps.no_result;
  while (!isJudged(await readStatus())) await delay(100);
}

function describe({ outputs, comparison }: Status): string {
  const findings = comparison?.routes.flatMap(({ route, findings }) =>
    findings.map(({ path, kind }) => `  ${route.padEnd(16)} ${path}: ${kind}`),
  );
  return `
The shop runs at ${app}, and its next version got copies of ${outputs[0]?.sent} requests.
Beside a baseline that runs today's code, the next version differs in:

${findings?.sort().join('\n')}

See it live:   ${admin}/
Try it:        ${app}/ in a browser, or curl ${app}/users/7
Stop:          Ctrl-C
`;
}

try {
  while (!(await fetch(`${app}/health`).catch(() => false))) await delay(100);
  // Its verdict shows that the mirror and the baseline have started too.
  await fetch(`${app}/products`);
  await judged(1);
  let sent = 1;
  for (let round = 0; round < FIRST_ROUNDS; round++) {
    sent += await shop(round);
    // On a busy machine, the copies of a whole burst would go out of order.
    await judged(sent);
  }
  console.log(describe(await readStatus()));

  for (let round = 0; round < LATER_ROUNDS && !isStopping; round++) await Promise.all([shop(round), delay(ROUND_MS)]);
} catch (error) {
  if (!isStopping) console.error(error);
  wrapper.kill();
}
