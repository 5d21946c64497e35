import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Accepts } from '../../src/analysis/report/gate/accepts.ts';
import { readAcceptFile } from '../../src/config/accept-file.ts';
import { sendJson } from '../support/comparing.ts';
import { assertFields } from '../support/fields.ts';
import { ROOT, read, SEPARATOR } from '../support/files.ts';
import { httpServer } from '../support/network.ts';
import { findingsOf } from '../support/noisy-api.ts';
import { needs } from '../support/packages.ts';
import { PRICED_RECORDING } from '../support/priced.ts';
import { CLI, start, succeed } from '../support/processes.ts';
import { redisServer } from '../support/redis.ts';
import { replay } from '../support/replay.ts';

// Users keep what a release wrote. If one of these fails, mend the code or add a migration, and leave the files alone.
const STORED = `${ROOT}/test/fixtures/version-1`;
const REQUESTS = [
  ['GET', '/users/42', Buffer.alloc(0)],
  ['PUT', '/blobs/1', Buffer.concat([Buffer.from(`a${SEPARATOR}`), Buffer.from('\x00\xffz', 'latin1')])],
];
const REDIS = needs('redis-server');

/** Answers as the app did when the files were made. */
const recordedApp = (t) =>
  httpServer(t, ({ method, body }, response) =>
    method === 'GET'
      ? response.setHeader('Content-Type', 'application/json').end('{"id":42,"age":41}')
      : response.end(body),
  );

function assertWhole(process, mirror) {
  assert.deepEqual(
    mirror.requests.map(({ method, url, body }) => [method, url, body]),
    REQUESTS,
  );
  assertFields(process.summary(), { compared: 2, different: 0 });
}

async function storedRedis(t) {
  const redis = await redisServer(t);
  const { entries, keys } = JSON.parse(read(STORED, 'redis.json'));
  for (const fields of entries)
    await redis.client.xadd('traffic', '*', ...fields.map((text) => Buffer.from(text, 'latin1')));
  await redis.client.mset(keys);
  return redis;
}

for (const name of ['traffic_0.gor', 'traffic_0.gz', 'traffic.gzob']) {
  test(`a stored ${name} opens whole, with its responses`, async (t) => {
    const process = await replay(t, `${STORED}/${name}`, ['--compare'], { mirror: await recordedApp(t) });
    assertWhole(process, process.mirror);
  });
}

test('stored Redis entries open whole, with their responses', REDIS, async (t) => {
  const [{ url }, mirror] = [await storedRedis(t), await recordedApp(t)];
  const flags = ['--redis-group', 'new', '--output-http', mirror.url, '--output-http-workers', 1, '--compare'];
  const worker = start(t, CLI, ['replay', '--input-redis', url, ...flags]);
  await mirror.received(REQUESTS.length);
  assertWhole(await worker.stop(), mirror);
});

test("a group's stored findings give every field of the report that they gave then", REDIS, async (t) => {
  const { url } = await storedRedis(t);
  const { cwd } = await succeed(t, CLI, ['report', '--input-redis', url, '--compare-report', 'report.json']);
  const { createdAt, ...stored } = JSON.parse(read(STORED, 'report.json'));
  const knownPart = (now, then) => {
    if (Array.isArray(then)) return now.map((item, at) => knownPart(item, then[at]));
    if (typeof then !== 'object' || then === null) return now;
    return Object.fromEntries(Object.keys(then).map((key) => [key, knownPart(now[key], then[key])]));
  };
  assert.deepEqual(knownPart(JSON.parse(read(cwd, 'report.json')), stored), stored);
});

const ADDITIONS = `${ROOT}/test/fixtures/version-1-additions`;

for (const stored of ['version-1-additions', 'version-1-pages']) {
  test(`the HAR file of ${stored} opens whole, with its responses`, async (t) => {
    const file = `${ROOT}/test/fixtures/${stored}/traffic.har`;
    const process = await replay(t, file, ['--compare'], { mirror: await recordedApp(t) });
    assertWhole(process, process.mirror);
  });
}

test('stored findings with evidence are judged as they were then, and their report is accepted', REDIS, async (t) => {
  const { url, client } = await redisServer(t);
  await client.set('traffic:replay:findings', read(ADDITIONS, 'findings.json'));
  const args = ['report', '--input-redis', url, '--compare-report', 'report.json'];
  const { cwd } = await succeed(t, CLI, args);
  const [now, then] = [cwd, ADDITIONS].map((place) => JSON.parse(read(place, 'report.json')));
  for (const list of ['findings', 'noise']) assert.deepEqual(findingsOf(now, list), findingsOf(then, list));
  assert.ok(then.different > 0 && now.different === then.different);
  await succeed(t, CLI, [...args, '--fail-on-diff', '--compare-accept', `${ADDITIONS}/report.json`]);
});

test('findings that were stored with no coverage are judged by exchanges alone', REDIS, async (t) => {
  const { url, client } = await redisServer(t);
  const stored = JSON.parse(read(ADDITIONS, 'findings.json'));
  const routes = Object.values(stored.routes);
  const compared = routes.reduce((sum, route) => sum + route.compared, 0);
  const uncompared = { [`no_response ${routes[0].output}`]: 3 * compared, [`upgrade ${routes[0].output}`]: 1 };
  await client.set('traffic:replay:findings', JSON.stringify({ ...stored, uncompared }));
  const { cwd } = await succeed(t, CLI, ['report', '--input-redis', url, '--compare-report', 'report.json']);
  const { coverage } = JSON.parse(read(cwd, 'report.json'));
  assertFields(coverage, { share: 0.25, routes: null, gaps: { no_response: 3 * compared } });
});

/** The report that a sample's findings give now, and the one that they gave when it was stored. */
async function reportsOf(t, sample) {
  const stored = `${ROOT}/test/fixtures/${sample}`;
  const { url, client } = await redisServer(t);
  await client.set('traffic:replay:findings', read(stored, 'findings.json'));
  const args = ['report', '--input-redis', url, '--compare-report', 'report.json'];
  const { cwd } = await succeed(t, CLI, args);
  // These fields were added to the report later.
  const withoutLines = (key, value) => (key === 'accept' || key === 'p95' ? undefined : value);
  const [now, earlier] = [cwd, stored].map((place) => JSON.parse(read(place, 'report.json'), withoutLines));
  const assertAccepted = () =>
    succeed(t, CLI, [...args, '--fail-on-diff', '--compare-accept', `${stored}/report.json`]);
  return { now, earlier, stored, assertAccepted };
}

test('stored findings with coverage give the coverage that they gave then', REDIS, async (t) => {
  const { now, earlier, assertAccepted } = await reportsOf(t, 'version-1-coverage');
  assertFields(now.coverage, earlier.coverage);
  await assertAccepted();
});

test('stored findings with a baseline give the findings and the noise that they gave then', REDIS, async (t) => {
  const { now, earlier, assertAccepted } = await reportsOf(t, 'version-1-baseline');
  assertFields(now, { baseline: { ...earlier.baseline, drifted: 0, crashes: 0 }, routes: earlier.routes });
  await assertAccepted();
});

test('stored findings with calls give the routes that they gave earlier, and can be accepted', REDIS, async (t) => {
  const { now, earlier, assertAccepted } = await reportsOf(t, 'version-1-calls');
  assertFields(now, { calls: { compared: 3, different: 3 }, compared: 3, routes: earlier.routes });
  await assertAccepted();
});

test(
  "stored findings with the mirror's values give the same report, and it accepts those values alone",
  REDIS,
  async (t) => {
    const { now, earlier, stored } = await reportsOf(t, 'version-1-values');
    assertFields(now, { result: 'failed', coverage: earlier.coverage, routes: earlier.routes });
    const flags = ['--rate', 'max', '--compare', '--fail-on-diff', '--compare-accept', `${stored}/report.json`];
    for (const [price, expected] of [
      [49, 0],
      [4900, 1],
    ]) {
      const mirror = await httpServer(
        t,
        sendJson(() => ({ price })),
      );
      assert.equal((await replay(t, { a: PRICED_RECORDING }, flags, { mirror })).status, expected);
    }
  },
);

test('stored findings that only count the slower pairs still give their finding on latency', REDIS, async (t) => {
  const { url, client } = await redisServer(t);
  const stored = JSON.parse(read(ADDITIONS, 'findings.json'));
  const [route] = Object.values(stored.routes).filter(({ compared }) => compared > 0);
  const sideAt = (bucket) => ({ errors: 0, latencies: { [bucket]: 40 } });
  Object.assign(route, { timed: 40, slower: 39, app: sideAt(173), copy: sideAt(230) });
  await client.set('traffic:replay:findings', JSON.stringify(stored));
  const { stdout, stderr } = await succeed(t, CLI, ['report', '--input-redis', url, '--compare-latency', '50%']);
  assert.match(stdout + stderr, /\(latency\)/);
});

test('a stored report with costs accepts them, up to their ratios', async () => {
  const { entries } = await readAcceptFile(`${ROOT}/test/fixtures/version-1-costs/report.json`);
  const accepts = new Accepts(entries);
  assert.deepEqual(entries.map(({ path }) => path).sort(), ['(cpu)', '(latency)', '(memory)', '(size)']);
  for (const { route, path, ratio } of entries) {
    const matches = (times) =>
      accepts.matching(route, { kind: 'changed', path, growth: { ratio: ratio * times, share: 0.2 } }).length;
    assert.deepEqual([matches(1.15), matches(1.25)], [1, 0]);
  }
});

test('stored findings with ratios give the times that they gave then', REDIS, async (t) => {
  const { url, client } = await redisServer(t);
  await client.set('traffic:replay:findings', read(ROOT, 'test/fixtures/version-1-costs/findings.json'));
  const flags = ['--compare-latency', '50%', '--compare-report', 'report.json'];
  const { cwd } = await succeed(t, CLI, ['report', '--input-redis', url, ...flags]);
  const [{ cost, measures, baseline }] = JSON.parse(read(cwd, 'report.json')).routes;
  assert.deepEqual(
    [cost, measures.latency.pairs, baseline.latencyMs.p50 < measures.latency.mirror],
    ['slower', 27, true],
  );
});
