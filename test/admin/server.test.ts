import assert from 'node:assert/strict';
import { test } from 'node:test';
import { openBrowser } from '../support/browser.ts';
import { folder, recording } from '../support/files.ts';
import { ask, askAll, freePort, httpServer } from '../support/network.ts';
import { needs } from '../support/packages.ts';
import { CLI, run, start, WRAPPER, wrap, wrapWithMirror } from '../support/processes.ts';

const MARKUP = '</script><img/src=x/onerror=document.title=1>';

/** A wrapper with one healthy output that differs, and one that is down. */
async function busyWrapper(t) {
  const answer = (note) => (_request, response) => response.end(JSON.stringify({ note }));
  const [app, next] = [await httpServer(t, answer('plain')), await httpServer(t, answer(MARKUP))];
  const options = `--http-disallow-url ^/health --admin 0 --compare-report report.html
    [next]\n--output-http ${next.url} --compare\n[down]\n--output-http 127.0.0.1:${await freePort()}`;
  const { port, wrapper } = await wrap(t, [], { app, cwd: folder({ 'config/duplicator.options': options }) });
  await askAll(port, ['/health', `/${MARKUP}`, '/users/1', '/users/2']);
  await wrapper.counted(({ compared }) => compared === 3);
  return { wrapper, admin: await wrapper.port('admin') };
}

test('promtool accepts /metrics', needs('promtool'), async (t) => {
  const { text } = await ask((await busyWrapper(t)).admin, '/metrics');
  assert.match(text, /^traffic_duplicator_copies_total\{output="next",outcome="sent"\} 3$/m);
  const promtool = start(t, 'promtool', ['check', 'metrics']);
  promtool.child.stdin.end(text);
  assert.equal(await promtool.exited, 0, promtool.stderr);
});

test(
  'the page and the report show traffic as text, fit a narrow screen and ask nobody else',
  needs('chromium'),
  async (t) => {
    const { wrapper, admin } = await busyWrapper(t);
    const browser = await openBrowser(t);

    async function look(url, colorScheme) {
      const [page, troubles] = [await browser.newPage({ viewport: { width: 360, height: 700 }, colorScheme }), []];
      page.on('request', (request) => request.url().startsWith(url) || troubles.push(request.url()));
      page.on('pageerror', (error) => troubles.push(error)).on('console', (message) => troubles.push(message.text()));
      await page.goto(url);
      await page.locator('.finding summary').first().click();
      assert.match(await page.locator('.where').innerText(), /^GET \/users\/:id and 1 more route/);
      await page.getByText(`GET /${MARKUP}, 1 time`).waitFor();
      assert.ok((await page.locator('.answers').first().innerText()).includes(MARKUP));
      assert.deepEqual(
        [await page.locator('img').count(), await page.title(), troubles],
        [0, 'Traffic Duplicator', []],
      );
      assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
      if (process.env.SCREENSHOTS)
        await page.screenshot({ path: `${process.env.SCREENSHOTS}/${colorScheme}.png`, fullPage: true });
      return page;
    }

    const live = await look(`http://127.0.0.1:${admin}/`, 'dark');
    const [next, down] = await live.locator('.output').allInnerTexts();
    assert.match(next, /(?:healthy|idle).*1 skipped: a rule left it out/s);
    assert.match(down, /^down\ndown.*3 failed: no connection could be opened/s);
    assert.equal(await live.locator('canvas').count(), 1);
    await wrapper.stop();
    await look(`file://${wrapper.cwd}/report.html`, 'light');
  },
);

test('without a token it answers only to loopback names, and will not start off loopback', async (t) => {
  const admin = await (await wrap(t, ['--admin', '0'])).wrapper.port('admin');
  const statusFor = async (Host) => (await ask(admin, '/stats.json', { headers: { Host } })).status;
  assert.deepEqual(
    await Promise.all(['localhost:1', '[::1]', 'shop.test', '127.0.0.1.shop.test'].map(statusFor)),
    [200, 200, 403, 403],
  );
  const { status, stderr } = await run(t, WRAPPER, ['--admin', '0.0.0.0:0', '--', 'true']);
  assert.deepEqual([status, /Add --admin-token/.test(stderr)], [2, true]);
});

test('with a token, every route needs it', async (t) => {
  const admin = await (await wrap(t, ['--admin', '0', '--admin-token', 'sesame'])).wrapper.port('admin');
  for (const path of ['/', '/metrics', '/stats.json']) {
    const headers = { Host: 'shop.test', Authorization: 'Bearer sesame' };
    const answers = [
      ask(admin, path),
      ask(admin, `${path}?token=wrong`),
      ask(admin, `${path}?token=sesame`),
      ask(admin, path, { headers }),
    ];
    assert.deepEqual(
      (await Promise.all(answers)).map(({ status }) => status),
      [401, 401, 200, 200],
    );
  }
});

test('if its port is taken, the app is still served and copied', async (t) => {
  const { port, wrapper, mirror } = await wrapWithMirror(t, ['--admin', (await httpServer(t)).port]);
  assert.equal((await ask(port)).text, 'ok');
  await mirror.received(1);
  assert.match(wrapper.stderr, /at=admin-failed .*another process/);
});

test('every long-running command has it', async (t) => {
  const commands = [
    'fork 0 1 2 -i 127.0.0.1',
    'record 127.0.0.1:1',
    `reply --log ${recording('shop.gzob')}`,
    'replay --input-tcp :0 --output-null',
  ];
  for (const command of commands) {
    assert.equal((await start(t, CLI, [...command.split(' '), '--admin', 0]).stats()).outputs.length, 1, command);
  }
});
