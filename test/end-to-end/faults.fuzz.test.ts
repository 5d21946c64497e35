import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { setTimeout as delay } from 'node:timers/promises';
import zlib from 'node:zlib';
import fc from 'fast-check';
import { folder, read } from '../support/files.ts';
import { needs } from '../support/packages.ts';
import { PRICED_LOG, PRICED_RECORDING, PRODUCTS, pricedApp } from '../support/priced.ts';
import { CLI, copyProcessOf, LINUX, run, start } from '../support/processes.ts';
import { check } from '../support/properties.ts';
import { fill, redisServer, worker } from '../support/redis.ts';
import { eventually } from '../support/waiting.ts';

const product = fc.noBias(fc.nat(PRODUCTS - 1));
const TIMEOUT_MS = 300;
const SLOW = { cost: 30, mostRuns: 300, shrinks: false };

function signal(pid, name) {
  try {
    process.kill(pid, name);
  } catch {
    // It has ended already.
  }
}

const ACTIONS = {
  killed: (pid) => signal(pid, 'SIGKILL'),
  'asked to stop': (pid) => signal(pid, 'SIGTERM'),
  async suspended(pid) {
    signal(pid, 'SIGSTOP');
    await delay(3 * TIMEOUT_MS);
    signal(pid, 'SIGCONT');
  },
};

async function pidAt(running, side, moment) {
  return Number((await running.logged(new RegExp(`\\[${side}\\] product ${moment} at (\\d+)`)))[1]);
}

/** Resolves to whether anything says that the run has passed. */
async function replay(t, { input, wrong, fault, follows }) {
  const whole = zlib.gzipSync(input, { level: 0 });
  const stored =
    fault?.victim === 'input' ? whole.subarray(0, (whole.length * (fault.moment + 0.9)) / PRODUCTS) : whole;
  const cwd = folder({ in: stored, 'report.json': '{"result":"passed"}' });
  const sides = ['--baseline-command', pricedApp(), '--output-command', pricedApp(`WRONG=${wrong}`)];
  const flags = [
    '--rate',
    100,
    '--compare',
    '--fail-on-diff',
    '--compare-report',
    'report.json',
    `--follow-sessions=${follows}`,
  ];
  const impatient = fault ? ['--output-http-timeout', `${TIMEOUT_MS}ms`] : [];
  const running = start(t, CLI, ['replay', '--input-file', 'in', ...sides, ...flags, ...impatient], { cwd });
  if (fault && fault.victim !== 'input') {
    await running.logged(/at=command/);
    const pids = { replay: running.child.pid, 'copy process': await copyProcessOf(running) };
    const side = await pidAt(running, fault.victim === 'baseline' ? 'baseline' : 'next', fault.moment);
    await ACTIONS[fault.action](pids[fault.victim] ?? side);
  }
  const hasPassed = (await running.exited) === 0;
  assert.equal(JSON.parse(read(cwd, 'report.json')).result === 'passed', hasPassed, running.stderr);
  fs.rmSync(cwd, { recursive: true });
  return hasPassed;
}

const setUp = { input: fc.constantFrom(PRICED_RECORDING, PRICED_LOG), follows: fc.boolean() };
const faultOf = (...victims) =>
  fc.record({ victim: fc.constantFrom(...victims), action: fc.constantFrom(...Object.keys(ACTIONS)), moment: product });

test('with no regression and no fault, a replay always passes', LINUX, (t) =>
  check(
    fc.asyncProperty(fc.record(setUp), (run) => replay(t, run)),
    { ...SLOW, cost: 100 },
  ),
);

test('one regression and one fault never give a replay a pass', LINUX, (t) => {
  const fault = faultOf('replay', 'copy process', 'mirror', 'baseline', 'input');
  return check(
    fc.asyncProperty(fc.record({ ...setUp, wrong: product, fault }), async (run) => !(await replay(t, run))),
    SLOW,
  );
});

/** A worker meets the fault, and whichever worker is left finishes the stream. Resolves to whether `report` passes. */
async function fleet(t, { wrong, fault }) {
  let redis = await redisServer(t);
  await fill(t, redis, PRICED_RECORDING);
  const flags = ['--output-command', pricedApp(`WRONG=${wrong}`), '--compare', '--redis-claim-after', '500ms'];
  const workers = [await worker(t, redis, flags)];
  if (fault) {
    const pids = {
      worker: workers[0].child.pid,
      'copy process': await copyProcessOf(workers[0]),
      Redis: redis.server.child.pid,
    };
    const side = await pidAt(workers[0], 'next', fault.moment);
    await ACTIONS[fault.action](pids[fault.victim] ?? side);
    if (fault.victim === 'Redis' && fault.action !== 'suspended') {
      await redis.server.exited;
      redis = await redisServer(t, { port: redis.port });
      await fill(t, redis, PRICED_RECORDING.replaceAll(`/${wrong} `, '/99 '));
    }
    if (fault.victim === 'worker') workers.push(await worker(t, redis, flags));
  }
  await eventually(async () => {
    const [group] = await redis.client.xinfo('GROUPS', 'traffic').catch(() => []);
    return group && ['pending', 'lag'].every((name) => group[group.indexOf(name) + 1] === 0);
  });
  const { status } = await run(t, CLI, ['report', '--input-redis', redis.url, '--fail-on-diff']);
  for (const running of [...workers, redis.server]) await running.stop();
  redis.client.disconnect();
  return status === 0;
}

test('nor do they give one to a group of workers, which passes without them', needs('redis-server'), async (t) => {
  assert.ok(await fleet(t, {}));
  const fault = faultOf('worker', 'copy process', 'mirror', 'Redis');
  await check(
    fc.asyncProperty(fc.record({ wrong: product, fault }), async (run) => !(await fleet(t, run))),
    { ...SLOW, cost: 50 },
  );
});
