import assert from 'node:assert/strict';
import { test } from 'node:test';
import { compare } from '../../support/comparing.ts';
import { assertFields } from '../../support/fields.ts';
import { folder, read, recordingOf } from '../../support/files.ts';
import { browser, membersSite } from '../../support/members.ts';
import { ask, httpServer, numbered } from '../../support/network.ts';
import { findingsOf } from '../../support/noisy-api.ts';
import { needs } from '../../support/packages.ts';
import { CLI, copyProcessOf, LINUX, run, succeed, wrap, wrapWithMirror } from '../../support/processes.ts';
import { redisServer, worker } from '../../support/redis.ts';
import { replay } from '../../support/replay.ts';

const FOLLOW = '--follow-sessions';
const follow = (t, sites, traffic, flags = []) => compare(t, sites, traffic, [FOLLOW, ...flags]);
const crowd = (count) => (port) =>
  Promise.all(
    numbered(count, 'user').map(async (user) => {
      const own = browser(port);
      await own.logIn(user);
      await own.write('hello');
    }),
  );

// The two versions really differ in their cookies.
const OTHER_COOKIES = ['--compare-ignore', 'header:set-cookie'];
const SITES = {
  'other ids': [{}, { firstId: 501 }],
  'the same ids in another order': [
    {},
    { before: () => new Promise((resolve) => setTimeout(resolve, Math.random() * 20)) },
  ],
  'another name for the cookie': [{}, { cookie: 'next_session' }, OTHER_COOKIES],
  'a new cookie with each answer': [{ rotates: true }, { rotates: true }],
  'a cookie that only the app renews': [{ rotates: true }, {}, OTHER_COOKIES],
  'a cookie that only the mirror renews': [{}, { rotates: true }, OTHER_COOKIES],
};

for (const [name, [appOptions, nextOptions, flags]] of Object.entries(SITES)) {
  test(`with ${name}, every write lands and nothing is found`, async (t) => {
    const [app, next] = [appOptions, nextOptions].map(membersSite);
    const { report, summary, wrapper, mirror } = await follow(t, [app, next], crowd(6), flags);
    assert.deepEqual([findingsOf(report), next.notes(), app.notes().length], [[], app.notes(), 6]);
    assertFields(summary, { compared: 30, sessions: 6, no_session: 0 });
    const secrets = mirror.requests.flatMap(
      ({ headers, body }) => `${headers.cookie} ${body}`.match(/[\w-]{24}/g) ?? [],
    );
    const shown = read(wrapper.cwd, 'report.json') + wrapper.stderr;
    assert.deepEqual(
      secrets.filter((secret) => shown.includes(secret)),
      [],
    );
  });
}

test('a price in a hidden input is sent back, and is still a finding', async (t) => {
  const { report, mirror } = await follow(t, [membersSite(), membersSite({ price: 12 })], crowd(1));
  assert.deepEqual(findingsOf(report), ['GET /form input[name=price]@value changed']);
  assert.match(String(mirror.requests.find(({ url }) => url === '/notes').body), /&price=12&text=hello$/);
});

test('a tab with an old cookie, a cookie repeated in a header, and a cookie of the client all work', async (t) => {
  const [app, next] = [membersSite({ rotates: true }), membersSite({ rotates: true })];
  const { report, mirror } = await follow(t, [app, next], async (port) => {
    const first = browser(port, { theme: 'dark' });
    await first.logIn('ann');
    const lagging = browser(port, { ...first.cookies });
    await first.write('one');
    await lagging.visit(
      '/notes',
      { text: 'two' },
      { 'X-XSRF-TOKEN': decodeURIComponent(lagging.cookies['XSRF-TOKEN']) },
    );
  });
  assert.deepEqual([findingsOf(report), next.notes()], [[], ['ann: one', 'ann: two']]);
  assert.ok(mirror.requests.every(({ headers }) => headers.cookie.startsWith('theme=dark')));
});

test("a shared or invented cookie does not get another user's session on the mirror", async (t) => {
  const { mirror } = await follow(t, [membersSite(), membersSite({ cookie: 'next_session' })], async (port) => {
    const ann = browser(port);
    await ann.logIn('ann');
    await browser(port, { region: ann.cookies.region }).visit('/notes/1');
    await browser(port, { region: ann.cookies.region, sid: 'Zm9vYmFyQmF6UXV4MTIzNDU2' }).visit('/notes/1');
  });
  assert.deepEqual(
    mirror.requests.filter(({ url }) => url === '/notes/1').map(({ user }) => user),
    [undefined, undefined],
  );
});

test('redacted cookies and headers do not defeat it, and none of the client reaches the mirror', async (t) => {
  const [app, next] = [membersSite(), membersSite()];
  const flags = ['--redact-header', 'Cookie', '--redact-field', '_token'];
  const { mirror } = await follow(
    t,
    [app, next],
    async (port) => {
      const ann = browser(port, { private: 'hunter3' });
      await ann.logIn('ann');
      await ann.write('hello');
    },
    flags,
  );
  assert.deepEqual(
    [next.notes(), mirror.requests.some(({ headers }) => headers.cookie.includes('hunter3'))],
    [['ann: hello'], false],
  );
});

test('what follows from a login or a write that the mirror missed is no finding', async (t) => {
  for (const [path, lost] of [
    ['^/login', 4],
    ['^/notes$', 1],
  ]) {
    const { report } = await follow(t, [membersSite(), membersSite()], crowd(1), ['--http-disallow-url', path]);
    assert.deepEqual([findingsOf(report), report.uncompared.no_session], [[], lost]);
  }
});

test("ETags, cursors and JSON types are kept, and the mirror's text cannot add a header", async (t) => {
  const api = (id, tag, cursor) => (request, response) =>
    response
      .writeHead(request.method === 'POST' ? 201 : 200, { 'Content-Type': 'application/json', ETag: tag })
      .end(JSON.stringify({ id, next_cursor: cursor, api_token: `${cursor}Zm9vYmFy1` }));
  const { mirror } = await follow(t, [api(7, '"1"', 'ab12'), api(507, '"9"', 'c\r\nX-Evil: 1&x')], async (port) => {
    await ask(port, '/orders', { body: '{}' });
    await ask(port, '/orders/7');
    const headers = { 'If-Match': '"1"', 'X-Api-Token': 'ab12Zm9vYmFy1', 'Content-Type': 'application/json' };
    await ask(port, '/orders/7?page=7&after=ab12', {
      method: 'PUT',
      headers,
      body: '{ "orderId": 7, "order_ids": ["7"], "count": 7 }',
    });
  });
  const { url, headers, body } = mirror.requests[2];
  assert.deepEqual(
    [url, headers['if-match'], headers['x-evil'], String(body)],
    [
      '/orders/507?page=7&after=c%0D%0AX-Evil%3A%201%26x',
      '"9"',
      undefined,
      '{ "orderId": 507, "order_ids": ["507"], "count": 7 }',
    ],
  );
});

test('one slow write holds other sessions back for a second only, and that is counted', async (t) => {
  let resolve = () => {};
  const held = new Promise((done) => {
    resolve = done;
  });
  const next = membersSite({ before: ({ body }) => (body.includes('slow') ? held : undefined) });
  const { summary } = await follow(
    t,
    [membersSite(), next],
    async (port, wrapper) => {
      await browser(port).logIn('slow');
      await crowd(1)(port);
      await wrapper.counted(({ sent }) => sent === 5);
      resolve();
    },
    ['--output-http-timeout', '1m'],
  );
  assertFields(summary, { sent: 7, different: 0, out_of_order: 5 });
});

test('when the copy process dies, its sessions count as no_session, and new ones are followed', LINUX, async (t) => {
  const next = membersSite();
  const { summary } = await follow(t, [membersSite(), next], async (port, wrapper) => {
    const ann = browser(port);
    await ann.logIn('ann');
    await wrapper.counted(({ compared }) => compared === 2);
    process.kill(await copyProcessOf(wrapper), 'SIGKILL');
    await wrapper.logged(/copy-process-ended/);
    await ann.visit('/form');
    await crowd(1)(port);
  });
  assertFields({ ...summary, notes: next.notes() }, { different: 0, no_session: 1, notes: ['user0: hello'] });
});

test('a replay at full speed keeps the order, and the gate fails when most sessions began before the recording', async (t) => {
  const app = await httpServer(t, membersSite());
  const early = browser(app.port);
  await early.logIn('early');
  const gate = async (traffic) => {
    const { port, wrapper } = await wrap(t, ['--output-file', 'a.gor', '--track-response'], { app });
    await traffic(port);
    await wrapper.stop();
    const mirror = await httpServer(t, membersSite({ firstId: 501 }));
    return run(t, CLI, [
      'replay',
      '--input-file',
      `${wrapper.cwd}/a_0.gor`,
      '--rate',
      'max',
      '--output-http',
      mirror.url,
      '--compare',
      FOLLOW,
      '--fail-on-diff',
    ]);
  };
  assert.equal((await gate(crowd(10))).status, 0);
  const { status, stderr } = await gate(async (port) => {
    for (const path of ['/login', '/form', '/form']) await browser(port, early.cookies).visit(path);
  });
  assert.deepEqual([status, /under --min-coverage/.test(stderr)], [1, true]);
});

test('it says so when a recording has no responses, and that writes now succeed', async (t) => {
  const { stderr, mirror } = await replay(t, { a: recordingOf(['/a']) }, [FOLLOW]);
  assert.deepEqual(mirror.urls(), ['/a']);
  assert.match(stderr, /its own database.*Record with --track-response/s);
});

test('with --compare alone, it is named once as the remedy, and a baseline that is turned away too tests nothing', async (t) => {
  const baseline = await httpServer(t, membersSite());
  const { wrapper, report } = await compare(t, [membersSite(), membersSite()], crowd(4), [
    '--compare-baseline',
    baseline.url,
  ]);
  assert.deepEqual([wrapper.stderr.match(/Add --follow-sessions/g).length, report.uncompared.not_reproduced], [1, 16]);
  assert.ok(report.coverage.share < 0.5);
});

test('no hint names it when it is on', async (t) => {
  const refusing = (_, response) => response.writeHead(404).end();
  const baseline = await httpServer(t, refusing);
  const traffic = (port) => ask(port, '/login');
  const { wrapper, report } = await follow(t, [membersSite(), refusing], traffic, ['--compare-baseline', baseline.url]);
  assert.equal(report.uncompared.not_reproduced, 1);
  assert.match(wrapper.stderr, /from the app's data/);
  assert.doesNotMatch(wrapper.stderr, /add --follow-sessions/i);
});

test('a rate admits new sessions only while there is room, and each one whole', async (t) => {
  const [app, mirror] = [await httpServer(t, membersSite()), await httpServer(t, membersSite())];
  const { port, wrapper } = await wrapWithMirror(t, [FOLLOW], { app, mirror, limit: '|3' });
  await crowd(12)(port);
  const { sent, skipped_limit } = (await wrapper.stop()).summary();
  assert.deepEqual(
    [sent % 5, sent > 0, skipped_limit > 0, mirror.requests.filter(({ status }) => status >= 400)],
    [0, true, true, []],
  );
});

test('check warns about the options that defeat it', async (t) => {
  const options = `${FOLLOW} --output-http a.test,b.test --split-output\n--http-allow-method GET\n--redact-field password --redact-header Cookie`;
  const { stdout, stderr } = await succeed(t, CLI, ['check'], {
    cwd: folder({ 'config/duplicator.options': options }),
  });
  assert.deepEqual(stderr.match(/(?<=^Warning: \S+ )\S+/gm), [
    '--redact-field',
    '--http-allow-method',
    '--split-output',
  ]);
  assert.match(stdout, /needs its own database/);
});

for (const signal of ['SIGTERM', 'SIGKILL']) {
  test(`one worker follows at a time, and another takes over after its ${signal}`, needs('redis-server'), async (t) => {
    const [redis, next] = [await redisServer(t), membersSite({ firstId: 501 })];
    const mirror = await httpServer(t, next);
    const { port } = await wrap(t, ['--output-redis', redis.url, '--track-response'], {
      app: await httpServer(t, membersSite()),
    });
    const flags = [
      '--output-http',
      mirror.url,
      '--compare',
      FOLLOW,
      '--redis-claim-after',
      signal === 'SIGTERM' ? '5m' : '2s',
    ];
    const first = await worker(t, redis, flags);
    await first.logged(/at=following/);
    const second = await worker(t, redis, flags);
    await second.logged(/at=standing-by/);
    const ann = browser(port);
    await ann.logIn('ann');
    await first.counted(({ compared }) => compared === 2);
    await first.stop(signal);
    await ann.visit('/form');
    await crowd(1)(port);
    await mirror.until(() => mirror.urls().includes('/notes/501'));
    assertFields((await second.stop()).summary(), { different: 0, sessions: 1 });
    assert.ok(second.summary().no_session >= 1);
  });
}

test('an earlier session is counted apart whatever its cookie is called, and a refused login is a finding even so', async (t) => {
  const app = membersSite({ cookie: 'u' });
  const early = browser((await httpServer(t, app)).port);
  await early.logIn('early');
  const refusing = (request, response) =>
    request.method === 'POST' ? response.writeHead(401).end() : membersSite({ cookie: 'u' })(request, response);
  const { report } = await follow(t, [app, refusing], async (port) => {
    const own = browser(port, { u: early.cookies.u });
    await own.visit('/form');
    await own.logIn('early');
  });
  assert.deepEqual([findingsOf(report), report.uncompared.no_session], [['POST /login (status) changed'], 2]);
});

test('a session from before the run is not lost once the mirror has served it behind the login', async (t) => {
  const site =
    (isBroken) =>
    ({ url, headers }, response) => {
      if (!headers.cookie) return response.writeHead(401).end();
      response.writeHead(isBroken && url === '/admin' ? 403 : 200).end();
    };
  const headers = { Cookie: 'session=5f2b8c1d9e7a4b3c8d6e1f0a2b4c6d8e' };
  const findingsAfter = async (...first) => {
    const traffic = async (port) => {
      for (const [path, options] of [...first, ['/account', { headers }], ['/admin', { headers }]])
        await ask(port, path, options);
    };
    return findingsOf((await follow(t, [site(false), site(true)], traffic)).report);
  };
  assert.deepEqual([await findingsAfter(), await findingsAfter(['/account'])], [[], ['GET /admin (status) changed']]);
});
