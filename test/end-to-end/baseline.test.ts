import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { KB, LIMITS } from '../../src/limits.ts';
import { compare, sendJson } from '../support/comparing.ts';
import { answeredRecording, folder, ROOT, read } from '../support/files.ts';
import { browser, membersSite } from '../support/members.ts';
import { ask, askAll, freePort, httpServer, numbered } from '../support/network.ts';
import { findingsOf } from '../support/noisy-api.ts';
import { needs } from '../support/packages.ts';
import {
  assertFields,
  CLI,
  copyProcessOf,
  LINUX,
  run,
  startWrapper,
  succeed,
  wrap,
  wrapWithMirror,
} from '../support/processes.ts';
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
    assert.deepEqual([findingsOf(report), report.baseline], [['GET /cart total changed'], { used: 1, missed: 0 }]);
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

  test(`${how}, a replay is judged without a baseline that hangs or is away, and says so`, async (t) => {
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
      assert.equal(status, 0, stderr);
      assert.match(stderr, /For 200 exchanges the baseline gave no usable answer/);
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
  assert.deepEqual([old.notes().length, next.notes().length, report.baseline], [3, 3, { used: 15, missed: 0 }]);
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

for (const [how, flags] of [
  ['neither follows', []],
  ['each follows', [FOLLOW]],
]) {
  test(`where ${how} sessions, the copy process reads each of the three answers once`, LINUX, async (t) => {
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
      assert.equal(Math.round((bytesRead() - before) / (200 * KB)), 3 * paths.length);
    };
    const all = ['--compare-baseline', baseline.url, ...flags];
    const { report } = await compare(t, [large(5), large(6)], traffic, all);
    assert.deepEqual([findingsOf(report), report.baseline], [['GET /:id total changed'], { used: 11, missed: 0 }]);
  });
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
  assertFields(report, { different: 20, baseline: { used: 20, missed: 0 } });
});

test('answers that wait for the baseline are compared, though the copy process has no room for them all', async (t) => {
  const held = [];
  const baseline = await httpServer(t, (request, response) => held.push(() => large(5)(request, response)));
  const paths = numbered(Math.ceil(LIMITS.waitingAnswerBytes / (400 * KB)) + 5);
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
  assertFields(report, { different: paths.length, baseline: { used: paths.length, missed: 0 } });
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

const shop = (total) => ({
  'package.json': JSON.stringify({ name: 'shop', scripts: { seed: 'echo 5 > stock' } }),
  'package-lock.json': JSON.stringify({ name: 'shop', lockfileVersion: 3, packages: { '': { name: 'shop' } } }),
  'server.js': `const stock = Number(require('fs').readFileSync('stock'));
    require('http').createServer((_, response) => response.setHeader('Content-Type', 'application/json')
      .end(JSON.stringify({ stock, total: ${total}, batch: require('crypto').randomUUID() }))).listen(process.env.PORT);`,
});

test('the recipe for CI in "Getting started" passes the same code, and fails a change', async (t) => {
  const yaml = /```yaml\n(.*?)```/s.exec(read(ROOT, 'docs/getting-started.md'))[1];
  const commands = Array.from(
    yaml.matchAll(/run: (?:>\n((?: {10}.*\n)+)|(.*))/g),
    ([, folded, line]) => line ?? folded.replaceAll('\n', ' '),
  );
  assert.equal(commands.length, 3);

  const recorded = folder({ ...shop(39), stock: '5' });
  const flags = ['--output-file', 'test/traffic.gor', '--track-response', '--', 'node', 'server.js'];
  const { port, wrapper } = await startWrapper(t, flags, { cwd: recorded });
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
    const step = (runner, command) =>
      runner(t, 'bash', ['-ec', command], { cwd, env: { GITHUB_STEP_SUMMARY: 'summary' } });
    await step(succeed, commands[0]);
    // As if the package were among the app's dependencies.
    fs.mkdirSync(`${cwd}/next/node_modules/.bin`, { recursive: true });
    fs.symlinkSync(CLI, `${cwd}/next/node_modules/.bin/traffic-duplicator`);
    const gate = await step(run, commands[1]);
    await step(succeed, commands[2]);
    assert.equal(gate.status, status, gate.stderr);
    assert.match(read(cwd, 'summary'), headline);
  }
});
