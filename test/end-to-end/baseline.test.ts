import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { setTimeout as delay } from 'node:timers/promises';
import { parse } from 'yaml';
import { KB } from '../../src/core/limits.ts';
import { compare, sendJson } from '../support/comparing.ts';
import { POSTGRES, seeded } from '../support/database.ts';
import { assertFields } from '../support/fields.ts';
import { answeredRecording, folder, ROOT, read } from '../support/files.ts';
import { entry, har } from '../support/har.ts';
import { browser, membersSite } from '../support/members.ts';
import { ask, askAll, freePort, httpServer, numbered } from '../support/network.ts';
import { findingsOf } from '../support/noisy-api.ts';
import { needs } from '../support/packages.ts';
import { PRICED_RECORDING, PRODUCTS } from '../support/priced.ts';
import { CLI, copyProcessOf, LINUX, run, startWrapper, succeed, wrap, wrapWithMirror } from '../support/processes.ts';
import { fill, redisServer, worker } from '../support/redis.ts';
import { replay } from '../support/replay.ts';
import { eventually } from '../support/waiting.ts';

const FOLLOW = '--follow-sessions';
const counting = (first, total) => {
  let number = first;
  return sendJson(() => ({ number: number++, total }));
};

for (const flags of [[], [FOLLOW]]) {
  const how = flags.length > 0 ? 'followed' : 'unfollowed';

  test(`live and ${how}, a slow baseline holds up nothing but comparing`, async (t) => {
    const held = [];
    const baseline = await httpServer(t, (request, response) => held.push(() => counting(200, 5)(request, response)));
    const traffic = async (port, wrapper) => {
      await ask(port, '/cart');
      assertFields(await wrapper.counted(({ sent }) => sent === 1), { compared: 0 });
      await baseline.received(1);
      held[0]();
    };
    const all = ['--compare-baseline', baseline.url, '--admin', 0, ...flags];
    const { report } = await compare(t, [counting(100, 5), counting(300, 6)], traffic, all);
    assert.deepEqual(
      [findingsOf(report), report.baseline],
      [['GET /cart total changed'], { used: 1, missed: 0, drifted: 0, crashes: 0, unsettled: 1 }],
    );
  });

  test(`${how}, a baseline gets the same share as its mirror`, async (t) => {
    const baseline = await httpServer(t);
    const { port, wrapper, mirror } = await wrapWithMirror(
      t,
      ['--compare', '--compare-baseline', baseline.url, ...flags],
      { limit: '|50%' },
    );
    await askAll(port, numbered(60));
    await wrapper.stop();
    assert.deepEqual(baseline.urls().sort(), mirror.urls().sort());
    assert.ok(mirror.requests.length > 5 && mirror.requests.length < 55);
  });

  test(`${how}, a replay ends without a baseline that hangs or is away, and has no verdict`, async (t) => {
    const hung = await httpServer(t, () => {});
    const content = answeredRecording(numbered(200).map((path) => [`POST ${path}`, '{}']));
    for (const url of [hung.url, `127.0.0.1:${await freePort()}`]) {
      const all = [
        '--rate',
        'max',
        '--compare',
        '--fail-on-diff',
        '--compare-baseline',
        url,
        '--output-http-timeout',
        '1s',
        ...flags,
      ];
      const { status, stderr } = await replay(t, { content }, all);
      assert.equal(status, 1, stderr);
      assert.match(stderr, /No verdict.*The baseline gave no usable answer at all/);
    }
    assert.ok(hung.requests.length < 20);
  });

  test(`on a Redis worker and ${how}, the mirror is compared with the baseline`, needs('redis-server'), async (t) => {
    const redis = await redisServer(t);
    const [baseline, mirror] = [await httpServer(t, counting(1, 5)), await httpServer(t, counting(1, 6))];
    await fill(t, redis, answeredRecording([['GET /cart']]));
    const running = await worker(t, redis, [
      '--output-http',
      mirror.url,
      '--compare',
      '--compare-baseline',
      baseline.url,
      ...flags,
    ]);
    await running.counted(({ compared }) => compared === 1);
    await running.stop();
    const { cwd } = await succeed(t, CLI, ['report', '--input-redis', redis.url, '--compare-report', 'report.json']);
    const report = JSON.parse(read(cwd, 'report.json'));
    assert.deepEqual([findingsOf(report), report.baseline.used], [['GET /cart total changed'], 1]);
  });
}

test('with three sets of ids and sessions, every write lands on both, and only a real change is found', async (t) => {
  const [old, next] = [membersSite({ firstId: 301 }), membersSite({ firstId: 501, price: 12 })];
  const baseline = await httpServer(t, old);
  const traffic = async (port, wrapper) => {
    for (const user of numbered(3, 'user')) {
      const own = browser(port);
      await own.logIn(user);
      await own.write('hello');
    }
    // The stop would give the last ones only a moment.
    await wrapper.counted(({ compared }) => compared === 15);
  };
  const { report } = await compare(t, [membersSite(), next], traffic, [FOLLOW, '--compare-baseline', baseline.url]);
  assert.deepEqual(findingsOf(report), ['GET /form input[name=price]@value changed']);
  assert.deepEqual(
    [old.notes().length, next.notes().length, report.baseline],
    [3, 3, { used: 15, missed: 0, drifted: 0, crashes: 0 }],
  );
});

test("an answer that waits for the baseline's outlives the copy process", LINUX, async (t) => {
  const held = [];
  const baseline = await httpServer(t, (_request, response) => held.push(response));
  const traffic = async (port, wrapper) => {
    await ask(port);
    await Promise.all([baseline.received(1), wrapper.counted(({ sent }) => sent === 1)]);
    process.kill(await copyProcessOf(wrapper), 'SIGKILL');
    held[0].end('ok');
    await wrapper.counted(({ compared }) => compared === 1);
  };
  const { report } = await compare(t, [undefined], traffic, [FOLLOW, '--compare-baseline', baseline.url]);
  assertFields(report, { compared: 1, different: 0 });
});

const large = (total) => sendJson(() => ({ total, filler: 'x'.repeat(200 * KB) }));

// A followed answer crosses for its pairs, and again for the verdict.
for (const [how, flags, times] of [
  ['neither follows', [], 1],
  ['each follows', [FOLLOW], 2],
]) {
  test(
    `where ${how} sessions, the copy process reads the three answers ${times === 1 ? 'once' : 'twice'}`,
    LINUX,
    async (t) => {
      const baseline = await httpServer(t, large(5));
      const paths = numbered(10);
      const traffic = async (port, wrapper) => {
        const child = await copyProcessOf(wrapper);
        const bytesRead = () => Number(/rchar: (\d+)/.exec(fs.readFileSync(`/proc/${child}/io`, 'utf8'))[1]);
        await ask(port, '/0');
        await wrapper.counted(({ compared }) => compared === 1);
        const before = bytesRead();
        for (const [at, path] of paths.entries()) {
          await ask(port, path);
          await wrapper.counted(({ compared }) => compared === at + 2);
        }
        // Jobs that share a batch share the bytes of the app's answer, so the count may fall a little short.
        const answersRead = (bytesRead() - before) / (200 * KB) / paths.length;
        assert.ok(answersRead > 3 * times - 1 && answersRead < 3 * times + 0.5, `${answersRead} for each request`);
      };
      const all = ['--compare-baseline', baseline.url, ...flags];
      const { report } = await compare(t, [large(5), large(6)], traffic, all);
      assert.deepEqual(
        [findingsOf(report), report.baseline],
        [['GET /:id total changed'], { used: 11, missed: 0, drifted: 0, crashes: 0 }],
      );
    },
  );
}

test('one baseline serves a mirror that follows sessions and one that does not', async (t) => {
  const [app, baseline] = [await httpServer(t, counting(100, 5)), await httpServer(t, counting(200, 5))];
  const [plain, followed] = [await httpServer(t, counting(300, 6)), await httpServer(t, counting(400, 7))];
  const options = `--compare --compare-baseline ${baseline.url} --compare-report report.json
    [plain]
    --output-http ${plain.url}
    [followed]
    --output-http ${followed.url} ${FOLLOW}`;
  const cwd = folder({ 'config/duplicator.options': options });
  const { port, wrapper } = await wrap(t, ['--admin', 0], { app, cwd });
  for (const [at, path] of numbered(10).entries()) {
    await ask(port, path);
    await eventually(async () => (await wrapper.stats()).outputs.filter(({ compared }) => compared > at).length === 2);
  }
  await wrapper.stop();
  const report = JSON.parse(read(wrapper.cwd, 'report.json'));
  assert.deepEqual(findingsOf(report), ['GET /:id total changed', 'GET /:id total changed']);
  assertFields(report, { different: 20, baseline: { used: 20, missed: 0, drifted: 0, crashes: 0, unsettled: 20 } });
});

test('many large answers that wait for the baseline are all compared', async (t) => {
  const held = [];
  const baseline = await httpServer(t, (request, response) => held.push(() => large(5)(request, response)));
  const paths = numbered(25);
  const traffic = async (port, wrapper) => {
    for (const path of paths) await ask(port, path);
    await Promise.all([baseline.received(paths.length), wrapper.counted(({ sent }) => sent === paths.length)]);
    for (const [at, answer] of held.entries()) {
      answer();
      await wrapper.counted(({ compared }) => compared === at + 1);
    }
  };
  const all = [FOLLOW, '--compare-baseline', baseline.url, '--memory-limit', '256mb', '--output-http-timeout', '30s'];
  const { report } = await compare(t, [large(5), large(6)], traffic, all);
  assertFields(report, {
    different: paths.length,
    baseline: { used: paths.length, missed: 0, drifted: 0, crashes: 0 },
  });
});

test('findings with no baseline come with one word on what it would settle', async (t) => {
  const { wrapper } = await compare(t, [counting(1, 5), counting(9, 5)], (port) => askAll(port, ['/a', '/b']));
  assert.equal(wrapper.stderr.match(/A baseline would settle/g).length, 1);
});

test('a baseline whose command does not listen is named as such', async (t) => {
  const { status, stderr } = await replay(t, { a: answeredRecording([['GET /']]) }, [
    '--compare',
    '--baseline-command',
    'false',
  ]);
  assert.deepEqual([status, /--baseline-command did not come to listen/.test(stderr)], [1, true], stderr);
});

const WITH_DATABASE = `const database = new (require('${ROOT}/node_modules/pg').Pool)({ connectionString: process.env.DATABASE_URL });`;
const shop = (total) => ({
  'package.json': JSON.stringify({ name: 'shop', scripts: { seed: 'node seed.js', migrate: 'true' } }),
  'package-lock.json': JSON.stringify({ name: 'shop', lockfileVersion: 3, packages: { '': { name: 'shop' } } }),
  'seed.js': `${WITH_DATABASE} database.query('create table cups as select 5 as stock').then(() => database.end());`,
  'server.js': `${WITH_DATABASE}
    require('http').createServer(async (_, response) => response.setHeader('Content-Type', 'application/json').end(JSON.stringify({
      ...(await database.query('table cups')).rows[0], total: ${total}, batch: require('crypto').randomUUID() }))).listen(process.env.PORT);`,
});

test('the recipe for CI in "Getting started" passes the same code, and fails a change', POSTGRES, async (t) => {
  const { permissions, jobs } = parse(/```yaml\n(.*?)```/s.exec(read(ROOT, 'docs/getting-started.md'))[1]);
  const commands = jobs.verdict.steps.flatMap((step) => step.run ?? []);
  assert.deepEqual([commands.length, permissions], [4, { contents: 'read', 'pull-requests': 'write' }]);
  // It stands in for GitHub: it lists the comment once there is one, and notes each change.
  const github = folder({
    gh: '#!/bin/sh\nif [ "$2" = -X ]; then echo "$3 $4" >> "$0.log"; elif [ -e "$0.log" ]; then echo 77; fi\n',
  });
  fs.chmodSync(`${github}/gh`, 0o755);
  const env = { GITHUB_STEP_SUMMARY: 'summary', ISSUES: 'issues', NUMBER: 5, PATH: `${github}:${process.env.PATH}` };

  // The data has moved on since the recording, and the change undoes a fix that has been made since.
  const recorded = folder(shop(49));
  const production = { DATABASE_URL: (await seeded('create table cups as select 3 as stock')).url };
  const flags = ['--output-file', 'test/traffic.gor', '--track-response', '--', 'node', 'server.js'];
  const { port, wrapper } = await startWrapper(t, flags, { cwd: recorded, env: production });
  await wrapper.logged(/at=ready/);
  await ask(port, '/cart');
  await wrapper.stop();

  for (const [total, status, headline] of [
    [39, 0, /✅ No change found/],
    [49, 1, /❌ 1 change found.*`total`/s],
  ]) {
    const checkouts = Object.entries({ main: shop(39), next: shop(total) });
    const cwd = folder(
      Object.fromEntries(
        checkouts.flatMap(([name, files]) => Object.entries(files).map(([file, text]) => [`${name}/${file}`, text])),
      ),
    );
    fs.cpSync(`${recorded}/test`, `${cwd}/next/test`, { recursive: true });
    const DATABASE_URL = (await seeded('')).url;
    const step = (runner, command) => runner(t, 'bash', ['-ec', command], { cwd, env: { ...env, DATABASE_URL } });
    await step(succeed, commands[0]);
    // As if the package were among the app's dependencies.
    fs.mkdirSync(`${cwd}/next/node_modules/.bin`, { recursive: true });
    fs.symlinkSync(CLI, `${cwd}/next/node_modules/.bin/traffic-duplicator`);
    const gate = await step(run, commands[1]);
    await step(succeed, commands[2]);
    assert.equal(gate.status, status, gate.stderr);
    await step(succeed, commands[3]);
    for (const file of ['summary', 'comment.md']) assert.match(read(cwd, file), headline);
  }
  assert.equal(read(github, 'gh.log'), 'POST issues/5/comments\nPATCH issues/comments/77\n');
});

test('live, a second baseline is the third witness, and the verdict says when it gave no answer', async (t) => {
  const fares = (fare) => sendJson(() => ({ fare }));
  const first = await httpServer(t, fares(10));
  const second = await httpServer(t, (request, response) =>
    request.url === '/away' ? response.destroy() : fares(10)(request, response),
  );
  const flags = ['--compare-baseline', first.url, '--compare-baseline', second.url];
  const traffic = async (port, wrapper) => {
    for (const path of ['/fare', '/away']) await ask(port, path);
    await wrapper.counted(({ compared }) => compared === 2);
  };
  const { report, wrapper } = await compare(t, [fares(12.5), fares(11)], traffic, flags);
  assert.deepEqual([findingsOf(report), report.baseline.alone], [['GET /fare fare changed'], 1]);
  assert.match(wrapper.stderr, /In 1 exchange only one of the two baselines answered/);
});

test('on a worker, a second baseline is the third witness too', needs('redis-server'), async (t) => {
  const redis = await redisServer(t);
  await fill(t, redis, PRICED_RECORDING);
  // The mirror gives what was recorded, and so undoes what both baselines now do.
  const [first, second, mirror] = await Promise.all(
    [
      [42, 'Otter'],
      [42, 'Heron'],
      [39, 'Badger'],
    ].map(([price, nickname]) =>
      httpServer(
        t,
        sendJson(() => ({ price, nickname })),
      ),
    ),
  );
  const baselines = ['--compare-baseline', first.url, '--compare-baseline', second.url];
  const one = await worker(t, redis, ['--output-http', mirror.url, '--compare', ...baselines]);
  await one.counted(({ compared }) => compared === PRODUCTS);
  await one.stop();
  const { cwd } = await succeed(t, CLI, ['report', '--input-redis', redis.url, '--compare-report', 'report.json']);
  assert.deepEqual(findingsOf(JSON.parse(read(cwd, 'report.json'))), ['GET /products/:id price changed']);
});

test('a third baseline is refused, and so is one server as both', async (t) => {
  const refusal = async (...hosts) => {
    const baselines = hosts.flatMap((host) => ['--compare-baseline', host]);
    return (await run(t, CLI, ['check', '--compare', '--output-http', 'next.test', ...baselines])).stderr;
  };
  assert.match(await refusal('a.test', 'b.test', 'c.test'), /at most two baselines/);
  assert.match(await refusal('a.test', 'a.test'), /each write twice/);
});

test('a side that is mounted under a path has its own links and cookies, and its sessions are followed', async (t) => {
  const site =
    (mount, id, page = 'cart') =>
    (request, response) => {
      const isKnown = request.method === 'POST' || request.url === `${mount}/orders/${id}`;
      const headers = { 'Content-Type': 'text/html', 'Set-Cookie': `theme=dark; Path=${mount || '/'}` };
      if (request.method === 'POST') return response.writeHead(303, { Location: `${mount}/orders/${id}` }).end();
      response
        .writeHead(isKnown ? 200 : 404, headers)
        .end(`<a href="http://${request.headers.host}${mount}/${page}">Go</a>`);
    };
  const findingsWith = async (page) => {
    const [app, mirror] = [await httpServer(t, site('', 7)), await httpServer(t, site('/next/v2', 507, page))];
    const flags = ['--output-http', `${mirror.url}/next/v2`, '--follow-sessions', '--compare', '--admin', 0];
    const { port, wrapper } = await wrap(t, [...flags, '--compare-report', 'report.json'], { app });
    await ask(port, (await ask(port, '/orders', { body: '{}' })).headers.location);
    await wrapper.counted(({ compared }) => compared === 2);
    await wrapper.stop();
    return findingsOf(JSON.parse(read(wrapper.cwd, 'report.json')));
  };
  assert.deepEqual(
    [await findingsWith('cart'), await findingsWith('basket')],
    [[], ['GET /orders/:id a@href changed']],
  );
});

for (const flags of [[], [FOLLOW]]) {
  test(`in a replay${flags.length > 0 ? ' with sessions' : ''}, a read that raced a write is the same on both sides`, async (t) => {
    const counter = (isSlow) => {
      let count = 0;
      return async ({ method }, response) => {
        if (method === 'POST' && isSlow) await delay(200);
        response.end(String(method === 'POST' ? ++count : count));
      };
    };
    const [mirror, baseline] = [await httpServer(t, counter(true)), await httpServer(t, counter(false))];
    const requests = ['POST /cups', 'GET /cups', 'POST /cups', 'GET /cups'];
    const cwd = folder({
      'in.har': har(requests.map((line) => entry(line.replace(' ', ' http://shop.test'), { time: 500 }))),
    });
    const sides = ['--output-http', mirror.url, '--compare-baseline', baseline.url];
    const replayed = await succeed(
      t,
      CLI,
      ['replay', '--input-file', 'in.har', '--rate', 'max', '--compare', ...sides, ...flags],
      { cwd },
    );
    assertFields(replayed.summary(mirror.address), { compared: 4, different: 0 });
  });
}
