import assert from 'node:assert/strict';
import { test } from 'node:test';
import { openBrowser } from '../support/browser.ts';
import { sendJson } from '../support/comparing.ts';
import { answeredRecording } from '../support/files.ts';
import { ask, askAll, freePort, httpServer, numbered } from '../support/network.ts';
import { needs } from '../support/packages.ts';
import { CLI, start, wrapWithMirror } from '../support/processes.ts';
import { fill, redisServer, worker } from '../support/redis.ts';
import { eventually } from '../support/waiting.ts';

const CHROMIUM = needs('chromium');

async function live(t, appHandler, mirrorHandler, admin = 0) {
  const [app, mirror] = [await httpServer(t, appHandler), await httpServer(t, mirrorHandler)];
  return wrapWithMirror(t, ['--compare', '--admin', admin, '--output-http-timeout', '60s'], { app, mirror });
}

async function pageOf(t, process, options) {
  const page = await (await openBrowser(t)).newPage(options);
  await page.goto(`http://127.0.0.1:${await process.port('admin')}/`);
  return page;
}

test('a stop and a suspension show a notice, and a restart shows the new run alone', CHROMIUM, async (t) => {
  const [admin, app] = [await freePort(), sendJson(() => ({ total: 1 }))];
  const first = await live(t, app, (_, response) => response.writeHead(500).end('first fault'), admin);
  await askAll(first.port, numbered(5));
  const page = await pageOf(t, first.wrapper, { viewport: { width: 400, height: 300 } });
  await page.getByText('answering with errors').waitFor();
  await page.getByText('first fault').waitFor();

  first.wrapper.child.kill('SIGSTOP');
  t.after(() => first.wrapper.child.kill('SIGCONT'));
  await page.getByRole('alert').waitFor();
  await page.evaluate(() => scrollTo(0, 10_000));
  assert.deepEqual([(await page.getByRole('alert').boundingBox()).y, await page.getByText('Live').count()], [0, 0]);
  first.wrapper.child.kill('SIGCONT');
  await page.getByText('Live').waitFor();
  await first.wrapper.stop();
  await page.getByRole('alert').waitFor();

  await ask(
    (
      await live(
        t,
        app,
        sendJson(() => ({ total: 6161 })),
        admin,
      )
    ).port,
  );
  await page.getByText('6161').waitFor();
  await page.getByText('healthy').waitFor();
  assert.doesNotMatch(await page.innerText('body'), /first fault|Not connected/);
});

test('a card stays where it is while worse ones come, and Copied goes back to Copy', CHROMIUM, async (t) => {
  const api = (value) => (request, response) =>
    request.url === '/broken' && value === 2
      ? response.writeHead(500).end()
      : sendJson(({ url }) => ({ [url.slice(1)]: value }))(request, response);
  const { port, wrapper } = await live(t, api(1), api(2));
  await ask(port, '/rare');
  const page = await pageOf(t, wrapper, { permissions: ['clipboard-read', 'clipboard-write'] });
  const paths = () => page.locator('.finding > summary .path').allInnerTexts();
  await page.locator('.finding summary').click();
  await askAll(port, ['/broken', '/often', '/often']);
  await page.getByText('3 changes found, in 4 of 4').waitFor();
  assert.equal((await paths())[0], 'rare');

  const copy = page.getByRole('button', { name: /^Copy:/ }).first();
  await copy.click();
  for (const label of [/^Copied$/, /^Copy$/]) await copy.filter({ hasText: label }).waitFor();
  assert.equal(await page.evaluate(() => navigator.clipboard.readText()), 'GET /rare | rare | changed | 1 -> 2');
  await page.getByText('Sort again').click();
  await eventually(async () => String(await paths()) === '(status),often,rare');
});

test(
  'copies that wait are counted, with who is slow, and the chart has the time before the page opened',
  CHROMIUM,
  async (t) => {
    const { port, wrapper } = await live(t, undefined, () => {});
    await askAll(port, numbered(7));
    await eventually(async () => (await wrapper.stats()).history.length > 5);
    const page = await pageOf(t, wrapper);
    assert.ok(Number(/\d+/.exec(await page.locator('.chart').getAttribute('aria-label'))) >= 5);
    await page.getByText('Waiting for this mirror, which is slow: 7 copies.').waitFor();
    await wrapper.stop('SIGKILL');
  },
);

test(
  "a worker's page says that it is one, and a fleet's says when its mirror or its Redis is down",
  needs('chromium', 'redis-server'),
  async (t) => {
    const redis = await redisServer(t);
    await fill(t, redis, answeredRecording(numbered(3).map((path) => [`GET ${path}`])));
    const one = await worker(t, redis, ['--output-http', `http://127.0.0.1:${await freePort()}`, '--compare']);
    const own = await pageOf(t, one);
    await own.getByText('This page shows one worker').waitFor();
    await own.getByText(/^This worker alone: /).waitFor();
    await own.getByText('Waiting for it to come back: 3 copies.').waitFor();

    const fleet = await pageOf(t, start(t, CLI, ['report', '--input-redis', redis.url, '--admin', 0]));
    await fleet.getByText('Waiting for a worker: 3 requests').waitFor();
    await redis.server.stop();
    for (const page of [own, fleet])
      await page
        .getByRole('alert')
        .getByText(/Redis at .* cannot be reached/)
        .waitFor();
  },
);
