import assert from 'node:assert/strict';
import { test } from 'node:test';
import { compare } from '../../support/comparing.ts';
import { follower, hidden, withForm } from '../../support/following.ts';
import { browser, membersSite } from '../../support/members.ts';
import { httpServer, numbered } from '../../support/network.ts';
import { findingsOf } from '../../support/noisy-api.ts';
import { copyProcessOf, LINUX } from '../../support/processes.ts';
import { html } from '../../support/verdict.ts';

const secret = (name) => `3f9a1c7be2d04a683f9a${name}`;
const giving = (name, answer) => ({ ...answer, headers: { ...answer?.headers, 'Set-Cookie': `sid=${secret(name)}` } });
const from = (name, request) => ({ ...request, headers: { ...request.headers, Cookie: `sid=${secret(name)}` } });

test('a session that begins when there is no room is left out whole, and an older one goes on', () => {
  const run = follower();
  run.follow({ line: 'POST /login' }, giving('a'), 0);
  run.answer(run.released.pop(), giving('b'));
  run.follow({ line: 'POST /login' }, giving('c'), 10, 1, { isBehind: true });
  run.follow(from('a', { line: 'GET /old' }), {}, 20, 1, { isBehind: true });
  run.follow(from('c', { line: 'GET /new' }), {}, 20);
  assert.deepEqual(
    run.released.map(({ line }) => line),
    ['GET /old'],
  );
});

const PAGES = {
  'a form': [hidden('csrf_token'), (token) => withForm('POST /save', `csrf_token=${token}&password=${secret('p')}`)],
  'a header': [
    (token) => `<meta name="csrf-token" content="${token}">`,
    (token) => ({ line: 'POST /save', headers: { 'X-CSRF-Token': token } }),
  ],
};

for (const [where, [page, write]] of Object.entries(PAGES)) {
  test(`in ${where}, the session's last token stands in for one from a page that was left out`, async () => {
    const sentWith = async (followsLeftOutReads) => {
      const run = follower();
      run.follow({ line: 'GET /form' }, giving('a', html(page(secret('1')))), 0);
      run.answer(run.released.pop(), giving('b', html(page(secret('2')))));
      run.follow(from('a', write(secret('3'))), {}, 10, 1, { followsLeftOutReads });
      const copy = run.released.pop();
      run.answer(copy, { status: 422 });
      return [copy.body || copy.headers['x-csrf-token'], await run.findings()];
    };
    const sent = (name) => write(secret(name)).body ?? secret(name);
    assert.deepEqual(await sentWith(true), [sent('2'), []]);
    assert.deepEqual(await sentWith(false), [sent('3'), ['POST /save (status)']]);
  });
}

test('in a flood of pages every write lands on both sides, and all that was sent is compared', LINUX, async (t) => {
  const withPages = (site) => (request, response) =>
    request.url.startsWith('/page/') ? response.end('text '.repeat(40_000)) : site(request, response);
  const sites = [membersSite(), membersSite({ firstId: 501 }), membersSite({ firstId: 901 })];
  const baseline = await httpServer(t, withPages(sites[2]));
  const traffic = async (port, wrapper) => {
    const ann = browser(port);
    await ann.logIn('ann');
    await ann.write('first');
    for (const path of numbered(20, '/page/')) await ann.visit(path);
    await wrapper.counted(({ compared }) => compared === 25);
    const child = await copyProcessOf(wrapper);
    process.kill(child, 'SIGSTOP');
    for (const text of ['one', 'two', 'three']) {
      for (const path of numbered(40, '/page/')) await ann.visit(path);
      await ann.write(text);
    }
    process.kill(child, 'SIGCONT');
  };
  const flags = ['--follow-sessions', '--compare-baseline', baseline.url];
  const { report, summary } = await compare(t, sites.slice(0, 2).map(withPages), traffic, flags);
  assert.deepEqual([sites[1].notes(), sites[2].notes(), findingsOf(report)], [sites[0].notes(), sites[0].notes(), []]);
  assert.deepEqual([Object.keys(report.coverage.gaps), report.compared], [['dropped_queue'], summary.sent]);
});
