import assert from 'node:assert/strict';
import fs from 'node:fs';
import net from 'node:net';
import { test } from 'node:test';
import { folder, ROOT, read } from '../support/files.ts';
import { accepts, ask, freePort, httpServer, serve } from '../support/network.ts';
import { CLI, LINUX, run, start, startWrapper, succeed, WRAPPER } from '../support/processes.ts';
import { eventually } from '../support/waiting.ts';

const APP = [process.execPath, `${ROOT}/test/support/app.mjs`];
const describeApp = async (port, options) => JSON.parse((await ask(port, '/', options)).text);

async function ready(t, args, options) {
  const started = await startWrapper(t, args, options);
  await started.wrapper.logged(/at=ready/);
  return started;
}

test('the app gets PORT+1, and with no options the wrapper relays and says so', async (t) => {
  const { port, wrapper } = await ready(t, APP);
  assert.equal((await describeApp(port)).env.PORT, String(port + 1));
  assert.match(wrapper.events('relay-only')[0].message, new RegExp(`options in .*${wrapper.cwd}.*nothing is copied`));
  assert.doesNotMatch(wrapper.stdout, /traffic-duplicator/);
});

test('the app gets a free port when PORT+1 is taken', async (t) => {
  const port = await freePort();
  await serve(t, net.createServer(), port + 1);
  await start(t, WRAPPER, APP, { env: { PORT: port } }).logged(/at=ready/);
  assert.ok(![port, port + 1].includes(Number((await describeApp(port)).env.PORT)));
});

test('PORT opens only once the app accepts, and the log names the port that it waits for', async (t) => {
  const { port, wrapper } = await startWrapper(t, [...APP, 'late']);
  await wrapper.logged(new RegExp(`at=waiting .*port ${port + 1}`));
  assert.doesNotMatch(wrapper.events('waiting')[0].message, /PORT/);
  assert.equal(await accepts(port), false);
  wrapper.child.kill('SIGHUP');
  await wrapper.logged(/at=ready/);
  assert.equal((await ask(port)).status, 200);
});

test('an app on IPv6 loopback is reached over both IPv4 and IPv6', async (t) => {
  const probe = net.createServer();
  const hasIpv6 = await new Promise((resolve) =>
    probe.on('error', () => resolve(false)).listen(0, '::1', () => resolve(true)),
  );
  probe.close();
  const hosts = hasIpv6 ? ['::1', '127.0.0.1'] : ['127.0.0.1'];
  const { port } = await ready(t, [...APP, 'polite', hosts[0]]);
  for (const host of hosts) assert.equal((await ask(port, '/', { host })).status, 200);
});

test('a PORT that is taken is refused before the app starts', async (t) => {
  const { port } = await serve(t, net.createServer());
  const { status, stdout, stderr } = await run(t, WRAPPER, APP, { env: { PORT: port } });
  assert.deepEqual([status, stdout], [1, '']);
  assert.match(stderr, /another process is using it/);
});

test('the port moves in the arguments, and leading assignments reach the app', async (t) => {
  const port = await freePort();
  const args = ['GREETING=hello there', ...APP, 'polite', '127.0.0.1', '-p', port, '--timeout', port, '--bind=:$PORT'];
  await start(t, WRAPPER, args, { env: { PORT: port } }).logged(/at=ready/);
  const { argv, env } = await describeApp(port);
  assert.deepEqual(argv.slice(2), ['-p', `${port + 1}`, '--timeout', `${port}`, `--bind=:${port + 1}`]);
  assert.equal(env.GREETING, 'hello there');
});

test('one quoted command line runs as in a Procfile', async (t) => {
  const { port } = await ready(t, [`true && WHO=me ${APP.join(' ')} polite 127.0.0.1 $PORT`]);
  const { argv, env } = await describeApp(port);
  assert.deepEqual([argv[2], env.WHO], [`${port + 1}`, 'me']);
});

test('it exits as the app did', async (t) => {
  const cwd = folder({ plain: 'not a program' });
  const cases = [
    [['sh', '-c', 'exit 0'], 0],
    [['sh', '-c', 'exit 7'], 7],
    [['sh', '-c', 'kill -KILL $$'], 137],
    [['no-such-program'], 127],
    [[`${cwd}/plain`], 126],
  ];
  for (const [command, status] of cases) {
    const { wrapper } = await startWrapper(t, command);
    assert.equal(await wrapper.exited, status, command.join(' '));
    assert.doesNotMatch(wrapper.stderr, /^\s+at /m);
  }
});

test("standard input and output are the app's", async (t) => {
  const { wrapper } = await startWrapper(t, ['cat']);
  wrapper.child.stdin.end('through');
  await wrapper.exited;
  assert.equal(wrapper.stdout, 'through');
});

test('a log reader that never reads holds up neither traffic nor the exit, and the pipe stays blocking', async (t) => {
  const [app, mirror, cwd] = [await httpServer(t), await httpServer(t), folder()];
  await succeed(t, 'mkfifo', ['log'], { cwd });
  const pipe = fs.openSync(`${cwd}/log`, 'r+');
  t.after(() => fs.closeSync(pipe));
  const flags = ['--verbose', '--compare', '--output-http', mirror.url, '--'];
  const { port, wrapper } = await startWrapper(t, [...flags, `PORT=${app.port}`, 'cat'], {
    stdio: ['pipe', 'pipe', pipe],
  });
  await eventually(() => accepts(port));
  for (let sent = 0; sent < 40; sent++) assert.equal((await ask(port, `/${'x'.repeat(8000)}`)).status, 200);
  await mirror.received(40);
  if (process.platform === 'linux') {
    const flags = /flags:\s*(\d+)/.exec(read(`/proc/${wrapper.child.pid}/fdinfo/2`))[1];
    assert.equal(Number.parseInt(flags, 8) & fs.constants.O_NONBLOCK, 0);
  }
  assert.equal(await (await wrapper.stop()).exited, 143);
});

test("the app's input and output stay blocking, whatever else is started", LINUX, async (t) => {
  const { port, wrapper } = await startWrapper(t, ['--output-command', 'sleep 60', '--middleware', 'cat', '--', 'cat']);
  await wrapper.logged(new RegExp(`at=waiting .*port ${port + 1}`));
  for (const descriptor of [0, 1, 2]) {
    const flags = /flags:\s*(\d+)/.exec(read(`/proc/${wrapper.child.pid}/fdinfo/${descriptor}`))[1];
    assert.equal(Number.parseInt(flags, 8) & fs.constants.O_NONBLOCK, 0);
  }
});

test("the app's Node settings reach the app, and do not act on the wrapper", async (t) => {
  const cwd = folder({ 'hook.cjs': "console.log('hooked', require('path').basename(process.argv[1]))" });
  const env = { NODE_OPTIONS: `--require ${cwd}/hook.cjs`, NODE_TLS_REJECT_UNAUTHORIZED: '0' };
  const args = [APP[0], '--', APP[1], 'polite', '127.0.0.1', '--env-file', 'missing.env'];
  const { port, wrapper } = await ready(t, args, { env });
  const app = await describeApp(port);
  assert.deepEqual([app.env.NODE_OPTIONS, app.env.NODE_TLS_REJECT_UNAUTHORIZED], Object.values(env));
  assert.deepEqual(wrapper.stdout.match(/hooked .*/g), ['hooked app.mjs']);
  assert.ok(!Object.keys(app.env).some((name) => name.startsWith('TRAFFIC_DUPLICATOR_APP_')));
});

test("the app gets the user's MALLOC_ARENA_MAX, and never the wrapper's own", async (t) => {
  for (const env of [{}, { MALLOC_ARENA_MAX: '2' }, { MALLOC_ARENA_MAX: '' }]) {
    const { port } = await ready(t, [APP[0], APP[1], 'polite', '127.0.0.1'], { env });
    const seen = Object.entries((await describeApp(port)).env).filter((entry) => /MALLOC/.test(entry.join()));
    assert.deepEqual(Object.fromEntries(seen), env);
  }
});

test('.env feeds the options and PORT, and reaches the app only through --app-env', async (t) => {
  const [mirror, port] = [await httpServer(t), await freePort()];
  const cwd = folder({
    '.env': `PORT=${port}\nSTAGING=${mirror.url}\nSECRET=local\n`,
    'passed.env': 'PASSED=yes',
    'config/duplicator.options': '--output-http $STAGING --app-env passed.env',
  });
  await start(t, WRAPPER, APP, { cwd }).logged(/at=ready/);
  const { env } = await describeApp(port);
  assert.deepEqual([env.SECRET, env.PASSED], [undefined, 'yes']);
  await mirror.received(1);
});

test('the off switch execs the app on PORT, even with wrong options', async (t) => {
  const env = { TRAFFIC_DUPLICATOR_DISABLED: '1' };
  const { port, wrapper } = await startWrapper(t, ['--nonsense', '--', 'A=b', ...APP], { env });
  await wrapper.printed(/listening/);
  const app = await describeApp(port);
  assert.deepEqual([app.pid, app.env.PORT, app.env.A], [wrapper.child.pid, String(port), 'b']);
});

test('wrong options exit 2 before the app starts', async (t) => {
  const cwd = folder({ 'config/duplicator.options': '# staging\n--output-htp a.test' });
  const { status, stdout, stderr } = await run(t, WRAPPER, APP, { cwd });
  assert.deepEqual([status, stdout], [2, '']);
  assert.equal(stderr, 'config/duplicator.options:2: unknown option --output-htp. Did you mean --output-http?\n');
});

test('failing open serves the app on its socket, without copies', async (t) => {
  const cwd = folder({ 'config/duplicator.options': '--output-null\n--nonsense\n--app-socket app.sock' });
  const env = { TRAFFIC_DUPLICATOR_FAIL_OPEN: '1', SOCKET: `${cwd}/app.sock` };
  const { port, wrapper } = await ready(t, APP, { cwd, env });
  assert.equal((await ask(port)).status, 200);
  await wrapper.stop();
  assert.match(wrapper.stderr, /at=wrong-option .*duplicator.options:2/);
  assert.deepEqual(wrapper.events('summary'), []);
});

test('new connections are held while the app restarts its listener', async (t) => {
  const { port, wrapper } = await ready(t, APP);
  await ask(port, '/restart');
  await wrapper.printed(/closed/);
  const held = ask(port, '/held');
  assert.equal(await accepts(port), true);
  wrapper.child.kill('SIGHUP');
  assert.equal((await held).status, 200);
});

test("the wrapper's help opens with a few options, and with examples that are valid", async (t) => {
  const [opening] = (await succeed(t, WRAPPER, ['--help'])).stdout.split('All options follow');
  assert.equal(opening.match(/^ {2}--/gm).length, 8);
  const examples = [...opening.replaceAll('\\\n', '').matchAll(/^ +start-traffic-duplicator (.*) -- node/gm)];
  assert.equal(examples.length, 3);
  for (const [, flags] of examples) await succeed(t, 'sh', ['-c', `"$0" check ${flags}`, CLI]);
});

test('both commands give help and a version, from any folder and through symlinks', async (t) => {
  const { version } = JSON.parse(read(ROOT, 'package.json'));
  for (const command of [WRAPPER, CLI]) {
    const cwd = folder();
    fs.symlinkSync(command, `${cwd}/first`);
    fs.symlinkSync('first', `${cwd}/second`);
    assert.equal((await succeed(t, './second', ['--version'], { cwd })).stdout, `${version}\n`);
    assert.match((await succeed(t, './second', ['--help'], { cwd })).stdout, /^Usage: /);
  }
  assert.match((await succeed(t, CLI, ['replay', '--help'])).stdout, /--input-file GLOB/);
  assert.equal((await run(t, CLI, ['relpay'])).status, 2);
  assert.equal((await run(t, WRAPPER, [])).status, 2);
});

test('check says what is copied where, with secrets masked', async (t) => {
  const options = `[staging]\n--output-http 'https://me:hunter2@staging.test/v2|25%'\n--http-set-header 'X-Key: hunter2'
    --http-allow-method GET\n[archive]\n--output-redis rediss://:hunter2@redis.test`;
  const { stdout } = await succeed(t, CLI, ['check'], { cwd: folder({ 'config/duplicator.options': options }) });
  assert.match(stdout, /staging: copies 25% of requests to https:\/\/staging.test\/v2\n {2}- only GET/);
  assert.match(stdout, /archive: appends all requests/);
  assert.doesNotMatch(stdout, /hunter2/);
});
