import assert from 'node:assert/strict';
import { test } from 'node:test';
import { variedValue } from '../../../src/analysis/sessions/clones/varied-fields.ts';
import { assertFields } from '../../support/fields.ts';
import { folder, read } from '../../support/files.ts';
import { follower, redirect, withForm, withJson } from '../../support/following.ts';
import { browser, membersSite } from '../../support/members.ts';
import { httpServer, numbered } from '../../support/network.ts';
import { findingsOf } from '../../support/noisy-api.ts';
import { CLI, run, start, wrap, wrapWithMirror } from '../../support/processes.ts';
import { html, json } from '../../support/verdict.ts';

/** Plays steps of `[request, the app's answer, the mirror's for a clone]`. Gives each step's copies. */
function cloned(settings, steps) {
  const run = follower(settings);
  return steps.map(([request, app = json({}), mirror = () => app], at) => {
    run.follow(typeof request === 'string' ? { line: request } : request, app, at * 10);
    const copies = [];
    for (let copy = run.released.shift(); copy; copy = run.released.shift()) {
      copies.push(copy);
      run.answer(copy, mirror(copy.clone));
    }
    return copies;
  });
}

const THRICE = { limit: { percent: 300 } };
const linesOf = (copies) => copies.map(({ line }) => line);
const secret = (name) => `3f9a1c7be2d04a683f9a${name}`;
const logIn = (user) => {
  const giving = (value) => ({ headers: { 'Set-Cookie': `sid=${secret(value)}` } });
  return ['POST /login', giving(user), (clone) => giving(`${user}${clone}`)];
};
const as = (user, line) => ({ line, headers: { Cookie: `sid=${secret(user)}` } });

test("each clone has its own cookies and records, and another session's record is its own number's", () => {
  const creates = [as('a', 'POST /orders'), json({ id: 7 }, 201), (clone) => json({ id: 7 + clone }, 201)];
  const copies = cloned(THRICE, [logIn('a'), logIn('b'), creates, [as('b', 'PUT /orders/7')]]).at(-1);
  assert.deepEqual(
    copies.map(({ line, cookie }) => `${line} ${cookie.slice(-2)}`),
    ['PUT /orders/7 b0', 'PUT /orders/8 b1', 'PUT /orders/9 b2'],
  );
});

test("a clone borrows another session's record that its number lacks, but never one of its own session's", () => {
  const creates = [as('a', 'POST /orders'), json({ id: 7 }, 201), (clone) => json({ id: 507 }, clone ? 409 : 201)];
  const steps = [logIn('a'), logIn('b'), creates, [as('b', 'PUT /orders/7')], [as('a', 'DELETE /orders/7')]];
  assert.deepEqual(
    cloned({ limit: { percent: 200 } }, steps)
      .slice(-2)
      .map(linesOf),
    [
      ['PUT /orders/507', 'PUT /orders/507'],
      ['DELETE /orders/507', 'DELETE /orders/7'],
    ],
  );
});

for (const first of [7, 507]) {
  test(`each clone finds its own record in a list that shows them all, from ${first} on`, () => {
    const list = (...ids) => html(ids.map((id) => `<a href="/orders/${id}">Tea</a>`).join(''));
    const steps = [
      logIn('a'),
      [as('a', 'POST /orders'), redirect('/orders')],
      [as('a', 'GET /orders'), list(3, 7), () => list(3, first, first + 1, first + 2)],
      [as('a', 'GET /orders'), list(3, 7), () => list(3, first, first + 1, first + 2)],
      [as('a', 'PUT /orders/7')],
      [as('a', 'PUT /orders/3')],
    ];
    assert.deepEqual(
      cloned(THRICE, [[as('a', 'GET /orders'), list(3)], ...steps])
        .slice(-2)
        .map(linesOf),
      [[0, 1, 2].map((clone) => `PUT /orders/${first + clone}`), [0, 1, 2].map(() => 'PUT /orders/3')],
    );
  });
}

test('250% takes a third clone of about half of the sessions, each of them whole', () => {
  const users = numbered(60, 'u');
  const copies = cloned({ limit: { percent: 250 } }, [
    ...users.map(logIn),
    ...users.map((user) => [as(user, 'GET /')]),
  ]);
  const counts = copies.map(({ length }) => length);
  assert.deepEqual(counts.slice(60), counts.slice(0, 60));
  const thirds = counts.slice(60).filter((count) => count === 3).length;
  assert.ok(thirds > 15 && thirds < 45 && counts.every((count) => count >= 2), String(counts));
});

test('a varied value is the same throughout a clone, under any name, and the first clone keeps the original', () => {
  const settings = { limit: { percent: 200 }, variedFields: ['email', 'name', 'number'] };
  const copies = cloned(settings, [
    [withForm('POST /join', 'again=ann%40shop.test&user%5BEmail%5D=ann%40shop.test&name=join')],
    [withJson('POST /teams', { team: { name: 'tea', number: 7, size: 7 }, login: 'ann@shop.test' })],
    ['GET /teams/tea?name=oak'],
    ['GET /join'],
  ]);
  assert.deepEqual(
    copies.map(([, { line, body }]) => `${line} ${body}`.trim()),
    [
      'POST /join again=annc1%40shop.test&user%5BEmail%5D=annc1%40shop.test&name=joinc1',
      'POST /teams {"team":{"name":"teac1","number":7001,"size":7},"login":"annc1@shop.test"}',
      'GET /teams/teac1?name=oakc1',
      'GET /join',
    ],
  );
  assert.equal(copies[2][0].line, 'GET /teams/tea?name=oak');
});

test('a varied value keeps its form', () => {
  const forms = {
    'ann+shop@mail.test': /^ann\+shop\w+@mail\.test$/,
    '3f9a1c7b-e2d0-4a68-bf9a-c07d52e91ab6': /^3f9a1c7b-e2d0-4a68-bf9a-[\da-f]{12}$/,
    '+49 30 1234567': /^\+49 30 \d{7}$/,
    0: /^[1-9]\d*$/,
    ann_42: /^\w+$/,
  };
  for (const [value, form] of Object.entries(forms)) {
    const values = [value, ...Array.from({ length: 2000 }, (_, at) => variedValue(value, at + 1))];
    assert.deepEqual([new Set(values).size, values.slice(1).filter((each) => !form.test(each))], [2001, []]);
  }
});

async function visit(port, user) {
  const own = browser(port);
  await own.logIn(user);
  await own.write('hello');
}

test('live at 300%, a baseline gets the same clones, and only the first is compared', async (t) => {
  const sites = [membersSite(), membersSite({ firstId: 501 }), membersSite({ firstId: 901 })];
  const [app, mirror, baseline] = await Promise.all(sites.map((site) => httpServer(t, site)));
  const flags = ['--follow-sessions', '--compare', '--compare-baseline', baseline.url, '--vary-field', 'text'];
  const { port, wrapper } = await wrapWithMirror(t, [...flags, '--compare-report', 'r.json'], {
    app,
    mirror,
    limit: '|300%',
  });
  for (const user of ['ann', 'bob']) await visit(port, user);
  for (const side of [mirror, baseline]) await side.until(() => side.requests.length === 30);
  await wrapper.stop();
  const notes = ['ann', 'bob'].flatMap((user) => ['', 'c1', 'c2'].map((end) => `${user}: hello${end}`));
  assert.deepEqual([sites[1].notes(), sites[2].notes()], [notes, notes]);
  const report = JSON.parse(read(wrapper.cwd, 'r.json'));
  assert.deepEqual([findingsOf(report), report.coverage.exchanges], [[], { covered: 10, total: 10 }]);
});

for (const [how, flags] of [
  ['', []],
  [', also through a middleware', ['--middleware', 'cat']],
]) {
  test(`each lap of a loop is new users, whose writes land, and only the first lap is compared${how}`, async (t) => {
    const recorder = await wrap(t, ['--output-file', 'a.gor', '--track-response'], {
      app: await httpServer(t, membersSite()),
    });
    await visit(recorder.port, 'ann');
    await recorder.wrapper.stop();
    const site = membersSite();
    const mirror = await httpServer(t, site);
    const input = ['--input-file', `${recorder.wrapper.cwd}/a_0.gor`, '--input-file-loop', '--rate', 100];
    const replay = start(t, CLI, [
      'replay',
      ...input,
      '--follow-sessions',
      '--compare',
      '--output-http',
      mirror.url,
      ...flags,
    ]);
    await mirror.until(() => site.notes().length >= 4);
    await replay.stop();
    assert.deepEqual(
      mirror.requests.filter(({ status }) => status >= 400),
      [],
    );
    assert.deepEqual(
      mirror
        .urls()
        .filter((url) => /\d/.test(url))
        .slice(0, 3),
      ['/notes/1', '/notes/2', '/notes/3'],
    );
    assertFields(replay.summary(), { compared: 5, different: 0 });
  });
}

test('check warns of clones with no baseline, and of --vary-field with no clones', async (t) => {
  const check = (options) => run(t, CLI, ['check'], { cwd: folder({ 'config/duplicator.options': options }) });
  const cloning = "--follow-sessions --compare --output-http 'a.test|300%'";
  assert.match((await check(cloning)).stderr, /shared pages will differ/);
  assert.doesNotMatch((await check(`${cloning} --compare-baseline b.test --vary-field a`)).stderr, /Warning/);
  assert.match((await check('--follow-sessions --output-http a.test --vary-field a')).stderr, /without clones/);
  assert.match((await check('--output-http a.test --vary-field a')).stderr, /needs --follow-sessions/);
});
