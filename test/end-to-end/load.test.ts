import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { test } from 'node:test';
import { openBrowser } from '../support/browser.ts';
import { folder, ROOT, read, record, recordingOf } from '../support/files.ts';
import { freePort, httpServer } from '../support/network.ts';
import { needs } from '../support/packages.ts';
import { CLI, LINUX, run, start } from '../support/processes.ts';

// The limits are wide and the rates low, so that a busy machine cannot turn a result.
const SHORT = ['--duration', '2s', '--max-latency', '2s'];
const secret = () => randomBytes(16).toString('hex');

/** A shop with a sign-up, form tokens and owned orders. `refused` has what it turned away. */
function shop(firstId) {
  const [sessions, orders, emails, refused] = [new Map(), new Map(), new Set(), []];
  const answer = ({ method, url, headers, body }) => {
    const [session, form] = [sessions.get(headers.cookie?.slice('sid='.length)), new URLSearchParams(String(body))];
    if (url === '/about' || (url === '/api' && headers.authorization)) return [200, {}, 'about'];
    if (url === '/signup') {
      if (emails.size === emails.add(form.get('email')).size) return [409];
      const id = secret();
      sessions.set(id, {});
      return [302, { 'Set-Cookie': `sid=${id}`, Location: '/orders/new' }];
    }
    if (!session) return [302, { Location: '/login' }];
    if (url === '/orders/new') {
      session.token = secret();
      return [
        200,
        { 'Content-Type': 'text/html' },
        `<form><input type="hidden" name="csrf" value="${session.token}"></form>`,
      ];
    }
    if (method !== 'POST') return [orders.get(url) === session ? 200 : 404];
    if (form.get('csrf') !== session.token) return [403];
    orders.set(`/orders/${firstId + orders.size}`, session);
    return [302, { Location: [...orders.keys()].at(-1) }];
  };
  const handle = (request, response) => {
    const [status, headers, body] = answer(request);
    if (status >= 400) refused.push(`${request.url} ${status}`);
    response.writeHead(status, headers).end(body);
  };
  return { answer, handle, refused, sessions, orders };
}

/** Two users, with ten minutes between their requests. Beside them: a guest, an API's client, and somebody from before. */
function recorded() {
  const { answer, sessions } = shop(1);
  const records = [];
  const ask = (line, headers = {}, body = '') => {
    const [method, url] = line.split(' ');
    const [status, given = {}, text = ''] = answer({ method, url, headers, body });
    const head = (first, fields, length) =>
      [first, ...Object.entries(fields).map((field) => field.join(': ')), `Content-Length: ${length}`, '', ''].join(
        '\r\n',
      );
    const type = body ? { 'Content-Type': 'application/x-www-form-urlencoded' } : {};
    const [id, ms] = [records.length, records.length * 600_000];
    const request = head(`${line} HTTP/1.1`, { Host: 'shop.test', ...type, ...headers }, body.length) + body;
    records.push(
      record(1, id, ms, request) + record(2, id, ms, head(`HTTP/1.1 ${status} OK`, given, text.length) + text),
    );
    return { ...given, text };
  };
  for (const name of ['ann', 'bob']) {
    const cookie = ask('POST /signup', {}, `email=${name}@shop.test`)['Set-Cookie'];
    const token = /value="(\w+)"/.exec(ask('GET /orders/new', { cookie }).text)[1];
    ask(`GET ${ask('POST /orders', { cookie }, `csrf=${token}`).Location}`, { cookie });
  }
  ask('GET /about');
  ask('GET /api', { authorization: `Bearer ${secret()}` });
  const earlier = secret();
  sessions.set(earlier, {});
  ask('GET /orders/new', { cookie: `sid=${earlier}` });
  return records.join('');
}

async function load(t, content, flags) {
  const cwd = folder({ 'in.gor': content });
  const process = await run(t, CLI, ['load', '--input-file', 'in.gor', '--report', 'load.json', ...flags], { cwd });
  return Object.assign(process, { report: process.status === 2 ? undefined : JSON.parse(read(cwd, 'load.json')) });
}

test("each user signs up and has its own order, in the recording's mix, and a session from before is left out", async (t) => {
  const app = shop(700);
  const { url } = await httpServer(t, app.handle);
  const flags = ['--output-http', url, '--vary-field', 'email', '--rate', 50, ...SHORT];
  const { status, report, stderr } = await load(t, recorded(), flags);
  assert.deepEqual([status, app.refused, report.recorded.leftOut.sessions], [0, [], 1], stderr);
  const { routes, count, failureRate } = report.outputs[0].steps[0];
  assert.deepEqual([failureRate, routes.length], [0, 6]);
  for (const route of routes) {
    const share = /about|api/.test(route.route) ? 0.1 : 0.2;
    assert.ok(Math.abs(route.count / count - share) < 0.06, `${route.route}: ${route.count} of ${count}`);
  }
  assert.equal(new Set(app.orders.values()).size, app.orders.size);
});

test('a value that must be unique fails, and the verdict names its route', async (t) => {
  const { url } = await httpServer(t, shop(700).handle);
  const { status, report, stderr } = await load(t, recorded(), ['--output-http', url, '--rate', 20, ...SHORT]);
  assert.deepEqual([status, report.outputs[0].limit, report.outputs[0].steps[0].result], [1, null, 'failures']);
  assert.match(JSON.stringify(report.outputs[0].steps[0].routes), /"status 409 for 302"/);
  assert.match(stderr, /The mirror has passed no step/);
});

test('a request is timed from when it was due, and only the mirror decides the exit status', async (t) => {
  const quick = await httpServer(t);
  const slow = await httpServer(t, (_, response) => setTimeout(() => response.end(), 200));
  const sides = ['--compare-baseline', slow.url, '--output-http', quick.url, '--output-http-workers', 1];
  const flags = [...sides, '--rate', '0.5x', '--duration', '2s', '--report', 'load.md'];
  const { status, report, cwd } = await load(t, recordingOf(['/a', '/b', '/c'], 0, 40), flags);
  const [mirror, baseline] = report.outputs;
  assert.deepEqual([status, mirror.limit, baseline.steps[0].result], [0, 12.5, 'latency']);
  assert.ok(baseline.steps[0].latencyMs.p50 > 1000);
  assert.match(
    read(cwd, 'load.md'),
    /The mirror holds at least 12.5 requests a second, and the baseline has passed no step/,
  );
});

const pathsIn = (value, path = '') =>
  value && typeof value === 'object'
    ? Object.entries(value).flatMap(([key, inner]) => pathsIn(inner, `${path}.${key.replace(/^\d+$/, '')}`))
    : [path];

test('the JSON report has every field of a stored one', LINUX, async (t) => {
  const command = ['--output-command', `exec ${process.execPath} ${ROOT}/test/support/costly-app.mjs`];
  const { report } = await load(t, recordingOf(['/a', '/b'], 0, 100), [...command, '--rate', 10, ...SHORT]);
  const stored = JSON.parse(read(ROOT, 'test/fixtures/version-1-load/report.json'));
  const missing = pathsIn(stored).filter((path) => !pathsIn(report).includes(path));
  assert.deepEqual([report.version, missing], [stored.version, []]);
});

test('a step in which we fall behind is void, and a stop leaves no verdict', async (t) => {
  const [mirror, cwd] = [await httpServer(t), folder({ 'in.gor': recordingOf(['/a']) })];
  const flags = ['--output-http', mirror.url, '--rate', '100,10', '--duration', '3s', '--max-latency', '500ms'];
  const process = start(t, CLI, ['load', '--input-file', 'in.gor', ...flags, '--report', 'load.json'], { cwd });
  await mirror.received(70);
  process.child.kill('SIGSTOP');
  setTimeout(() => process.child.kill('SIGCONT'), 1500);
  await process.logged(/at=step .*result="void/);
  assert.equal(await (await process.stop()).exited, 1);
  const { result, isWhole, outputs } = JSON.parse(read(cwd, 'load.json'));
  assert.deepEqual([result, isWhole, outputs[0].steps.length], ['no verdict', false, 1]);
});

test('what cannot be a load test is refused, with the cause', async (t) => {
  const output = ['--output-http', `127.0.0.1:${await freePort()}`];
  for (const [flags, status, cause] of [
    [output, 2, /either the steps.*or --find-limit/],
    [[...output, '--rate', '1,000'], 2, /such as 50,100|thousands/],
    [[...output, '--rate', '2x'], 2, /no rate to multiply/],
    [['--output-http', 'localhost:1|50%', '--rate', 5], 2, /sets its own pace/],
    [[...output, '--rate', 5, '--http-allow-method', 'PUT'], 1, /no request of the recording is left/],
    [[...output, '--rate', 5], 1, /could not be reached at all/],
  ]) {
    const process = await run(t, CLI, ['load', '--input-file', 'in.gor', ...flags], {
      cwd: folder({ 'in.gor': recordingOf(['/a']) }),
    });
    assert.deepEqual([process.status, cause.test(process.stderr)], [status, true], process.stderr);
  }
});

test("the page has the charts, with a command's CPU and memory, and shows a route as text", {
  ...LINUX,
  ...needs('chromium'),
}, async (t) => {
  const command = ['--output-command', `exec ${process.execPath} ${ROOT}/test/support/costly-app.mjs`];
  const { cwd } = await load(t, recordingOf(['/<img>']), [...command, '--rate', 10, ...SHORT, '--report', 'load.html']);
  const page = await (await openBrowser(t)).newPage();
  await page.goto(`file://${cwd}/load.html`);
  await page.getByText('GET /<img>').waitFor();
  assert.deepEqual([await page.locator('canvas').count(), await page.locator('img').count()], [5, 0]);
});

test('a replay that falls behind its pace says by how much, and gives its time and rate', async (t) => {
  const { url } = await httpServer(t, (_, response) => setTimeout(() => response.end(), 300));
  const flags = ['--input-file', 'in.gor', '--output-http', url, '--output-http-workers', 1];
  const process = await run(t, CLI, ['replay', ...flags], {
    cwd: folder({ 'in.gor': recordingOf(Array(8).fill('/a')) }),
  });
  assert.match(process.stderr, /at=warning message="the replay fell [\d.]+ s behind its pace/);
  const { elapsed_s, per_second } = process.summary();
  assert.ok(elapsed_s >= 2.4 && Math.abs(per_second * elapsed_s - 8) < 1);
});
