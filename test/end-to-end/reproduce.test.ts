import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { test } from 'node:test';
import { loadOptions } from '../../src/config/load.ts';
import { reproduceCommand } from '../../src/config/reproduce-command.ts';
import { folder, ROOT, read } from '../support/files.ts';
import { browser, membersSite } from '../support/members.ts';
import { ask, httpServer } from '../support/network.ts';
import { PRICED_LOG, PRICED_RECORDING, pricedApp } from '../support/priced.ts';
import { CLI, isRunning, run, succeed, wrap } from '../support/processes.ts';
import { AT_A_TERMINAL, CTRL_C, terminal } from '../support/terminal.ts';

const ON_PATH = { PATH: `${ROOT}/bin:${process.env.PATH}` };

test("the report's command plays one user's session behind the login, and prints the difference", async (t) => {
  const app = await httpServer(t, membersSite());
  const { port, wrapper } = await wrap(t, ['--output-file', 'in.gor', '--track-response'], { app });
  const users = ['ann', 'bob', 'cy'].map((name) => ({ name, ...browser(port) }));
  for (const user of users) await user.logIn(user.name);
  for (const user of users) await user.write('hello');
  const { cwd } = await wrapper.stop();

  let site = membersSite({ firstId: 700 });
  const mirror = await httpServer(t, (request, response) => {
    const isBobs = request.url.startsWith('/notes/') && site.notes().at(-1).startsWith('bob');
    return isBobs ? response.writeHead(500).end('no such author') : site(request, response);
  });
  const flags = [
    '--output-http',
    mirror.url,
    '--output-http-workers',
    1,
    '--follow-sessions',
    '--compare',
    '--compare-report',
    'report.md',
  ];
  await succeed(t, CLI, ['replay', '--input-file', 'in_*.gor', '--rate', 'max', ...flags], { cwd });
  const [, command] = /```sh\n(.*)\n```/.exec(read(cwd, 'report.md'));

  site = membersSite({ firstId: 900 });
  mirror.requests.length = 0;
  const { stdout } = await succeed(t, 'bash', ['-c', command], { cwd, env: ON_PATH });
  assert.deepEqual(mirror.urls(), ['/login', '/form', '/form', '/notes', '/notes/900']);
  assert.match(
    stdout,
    /GET \/notes\/900\n\n\(status\) changed\n.*\n-200 OK\n.*\n\+500 Internal Server Error\n.*\+no such author/s,
  );
});

test("a log's exchanges have the same ids in every run, and an unknown id is refused", async (t) => {
  const cwd = folder({ 'access.log': PRICED_LOG });
  const mirror = await httpServer(t, ({ url }, response) =>
    response.writeHead(url === '/products/7' ? 404 : 200).end(),
  );
  const replay = (...flags) =>
    run(
      t,
      CLI,
      ['replay', '--input-file', 'access.log', '--rate', 'max', '--output-http', mirror.url, '--compare', ...flags],
      { cwd },
    );
  const [{ exchange }] = (await replay()).events('finding');
  mirror.requests.length = 0;
  await replay('--reproduce', exchange);
  assert.deepEqual(mirror.urls(), ['/products/7']);
  const unknown = await replay('--reproduce', 'abc');
  assert.deepEqual([unknown.status, mirror.requests.length], [2, 1]);
  assert.match(unknown.stderr, /no exchange has the id "abc"/);
});

test('at a terminal, the commands stay up until Ctrl-C', AT_A_TERMINAL, async (t) => {
  const shell = await terminal(t, { 'in.gor': PRICED_RECORDING });
  shell.type(
    `traffic-duplicator replay --input-file in.gor --output-command '${pricedApp('WRONG=3')}' --reproduce ${'3'.padStart(24, '0')}\n`,
  );
  const [, pid, port] = await shell.shows(/product 3 at (\d+).*price changed.*Ctrl-C.*next: http:\/\/localhost:(\d+)/s);
  assert.equal((await ask(Number(port), '/products/3')).text, '{"price":49}');
  shell.type(CTRL_C);
  await shell.shows(/at=summary.*prompt> /s);
  assert.deepEqual([await shell.ask('echo $?'), isRunning(Number(pid))], ['0', false]);
});

test('the command in a report holds no secret, and nothing that is about the whole run', async () => {
  const args = [
    ...['--input-file', "it's.gor", '--rate', 'max', '--compare', '--fail-on-diff', '--compare-report', 'a.md'],
    ...[
      '--http-set-header',
      'X-Plain: made-up',
      '--http-set-header',
      'Host: shop.test',
      '--compare-baseline',
      'https://ann:made-up@old.test',
    ],
    ...[
      '--output-command',
      'DB=postgres://ann:made-up@db/x API_KEY=made-up TOKEN=$TOKEN FAST=1 app --password made-up',
    ],
  ];
  assert.equal(
    reproduceCommand((await loadOptions('replay', args, {})).config),
    `traffic-duplicator replay --input-file 'it'\\''s.gor' --compare --http-set-header 'X-Plain: REDACTED' --http-set-header 'Host: shop.test' ` +
      `--compare-baseline https://REDACTED@old.test --output-command 'DB=postgres://REDACTED@db/x API_KEY=REDACTED TOKEN=$TOKEN FAST=1 app --password REDACTED' --reproduce`,
  );
});

test("a secret variable's value that the shell has put into a command becomes its name again", async (t) => {
  process.env.PAY_SECRET = 'plain words';
  t.after(() => delete process.env.PAY_SECRET);
  const args = [
    '--input-file',
    'a',
    '--output-command',
    'curl -u ann:made-up -H "Auth: Bearer made-up" x; app --pay "plain words"',
  ];
  assert.match(
    reproduceCommand((await loadOptions('replay', args, {})).config),
    /'curl -u ann:REDACTED -H "Auth: Bearer REDACTED" x; app --pay "\$\{PAY_SECRET\}"'/,
  );
});

test("the library's replay resolves to the report, and rejects a mistake", async () => {
  const cwd = folder({ 'in.gor': PRICED_RECORDING, 'accepted.txt': 'GET /products/:id | price | changed | 39 -> 49' });
  const [imported, required] = [
    await import(`${ROOT}/dist/index.mjs`),
    createRequire(import.meta.url)(`${ROOT}/dist/index.cjs`),
  ];
  const options = { cwd, inputFile: 'in.gor', outputCommand: pricedApp('WRONG=3') };
  const failed = await imported.replay(options);
  assert.deepEqual([failed.result, failed.routes[0].findings[0].path], ['failed', 'price']);
  assert.equal((await required.replay({ ...options, compareAccept: 'accepted.txt' })).result, 'passed');
  await assert.rejects(imported.replay({ ...options, rate: -1 }), { code: 'ERR_USAGE', message: /--rate/ });
  await assert.rejects(imported.replay({ ...options, inputFile: 'none.gor' }), { message: /none\.gor/ });
  await assert.rejects(imported.replay({ ...options, signal: AbortSignal.abort() }), { name: 'AbortError' });
});
