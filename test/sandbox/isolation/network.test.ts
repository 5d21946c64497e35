import assert from 'node:assert/strict';
import dgram from 'node:dgram';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { test } from 'node:test';
import { assertFields } from '../../support/fields.ts';
import { folder, read } from '../../support/files.ts';
import { inOwnNetwork, replayIsolated, shellApp } from '../../support/isolation.ts';
import { ask, freePort, httpServer } from '../../support/network.ts';
import { CLI, childrenOf, isRunning, run, start, wrap } from '../../support/processes.ts';
import { eventually } from '../../support/waiting.ts';

const ISOLATED = inOwnNetwork('redis-server', 'curl');
const REFUSING = ['unshare', '-Ur', 'sh', '-c', 'echo 0 > /proc/sys/user/max_user_namespaces && exec "$@"', '-'];
const AS_USER = ['unshare', '-U', '--map-user=1234', '--map-group=1234'];
const mirror = (line) => ['--output-command', shellApp(line)];

/** A TCP and a UDP server outside, on every address. `reach` is a shell line that tries both. */
async function neighbour(t, host = '127.0.0.1') {
  const [port, contacts] = [await freePort(), []];
  const server = net.createServer((socket) => contacts.push('tcp') && socket.end()).listen(port);
  const datagrams = dgram
    .createSocket('udp4')
    .on('message', () => contacts.push('udp'))
    .bind(port);
  await once(server, 'listening');
  t.after(() => server.close() && datagrams.close());
  return {
    port,
    contacts,
    reach: `echo > /dev/udp/${host}/${port}; (: < /dev/tcp/${host}/${port}) 2>&- && echo out || echo in`,
  };
}

for (const [who, through, id] of [
  ['root', [], '0'],
  ['an ordinary user', AS_USER, '1234'],
]) {
  test(`nothing gets out for ${who}, who keeps the id and has no power over the network`, ISOLATED, async (t) => {
    const neighbours = [await neighbour(t), await neighbour(t, '127.0.0.9'), await neighbour(t, 'db.test')];
    const line = `${neighbours.map(({ reach }) => reach).join('; ')}; id -u; umount /etc/hosts 2>&- || echo held`;
    const { printed } = await replayIsolated(t, mirror(line), { through });
    assert.deepEqual([printed, neighbours.flatMap(({ contacts }) => contacts)], [['in', 'in', 'in', id, 'held'], []]);
  });
}

test('an allowed Redis is reached by each name that was allowed, and by no other', ISOLATED, async (t) => {
  const port = await freePort();
  await start(t, 'redis-server', ['--port', port, '--save', '', '--protected-mode', 'no']).printed(/Ready to accept/);
  const hosts = ['localhost', 'db.test', '127.0.0.7', 'other.test', '127.0.0.8'];
  const line = hosts.map((host) => `redis-cli -h ${host} -p ${port} incr visits 2>&- || echo no`).join('; ');
  const allowed = hosts.slice(0, 3).flatMap((host) => ['--isolate-allow', `${host}:${port}`]);
  const process = await replayIsolated(t, [...mirror(line), ...allowed]);
  assert.deepEqual(process.printed, ['1', '2', '3', 'no', 'no']);
  const listed = process.events('destination').map(({ kind, name }) => `${kind} ${name}`);
  assert.ok(listed.includes(`allowed db.test:${port}`) && listed.includes('lookup other.test'), String(listed));
});

test('an allowed host on port 80 is reached, and another host on that port is not', ISOLATED, async (t) => {
  const real = await httpServer(t, (_request, response) => response.end('real\n'), { port: 80 });
  const line = 'curl -s localhost; curl -s -o /dev/null -w "%{http_code}\\n" other.test';
  const { printed } = await replayIsolated(t, [...mirror(line), '--isolate-allow', 'localhost:80']);
  assert.deepEqual([printed, real.requests.length], [['real', '503'], 1]);
});

test("we follow no redirect out on the mirror's behalf", ISOLATED, async (t) => {
  const outside = await httpServer(t);
  const app = `node -e "http.createServer((_, r) => r.writeHead(302, { Location: '${outside.url}' }).end()).listen(process.env.PORT)"`;
  const process = await replayIsolated(t, ['--output-command', app, '--output-http-redirects', 1]);
  assert.deepEqual([process.summary().code_302, outside.requests.length], [1, 0]);
});

test('where there are no namespaces, a replay starts nothing, and check says why', ISOLATED, async (t) => {
  const process = await replayIsolated(t, ['--output-command', 'touch started'], { through: REFUSING });
  assert.deepEqual([process.status, fs.existsSync(`${process.cwd}/started`)], [1, false]);
  assert.match(process.stderr, /not started.*sysctl user\.max_user_namespaces/);
  const check = [CLI, 'check', '--isolate', '--output-command', 'true'];
  assert.match((await run(t, REFUSING[0], [...REFUSING.slice(1), ...check])).stdout, /cannot isolate.*sysctl/);
  assert.match((await run(t, CLI, check.slice(1))).stdout, /nothing can be reached.*This machine can isolate/s);
});

for (const program of ['unshare', 'nsenter']) {
  test(`an ${program} that only pretends is found out before the command runs`, ISOLATED, async (t) => {
    const bin = folder({ [program]: '#!/bin/bash\nwhile [[ $1 == --* ]]; do shift; done\nexec "$@"\n' });
    const { status, cwd } = await replayIsolated(t, ['--output-command', 'touch started'], {
      env: { PATH: `${bin}:${process.env.PATH}` },
    });
    assert.deepEqual(
      [status, fs.existsSync(`${cwd}/started`), read('/etc/hosts').includes('db.test')],
      [1, false, true],
    );
  });
}

test('--isolate is refused beside a mirror that we do not start, and its options without it', ISOLATED, async (t) => {
  const refusals = [
    [['--isolate', '--output-http', 'localhost:1'], /cannot hold http:\/\/localhost:1/],
    [['--isolate', '--compare', '--output-command', 'true', '--compare-baseline', 'localhost:1'], /cannot hold/],
    [['--output-command', 'true', '--isolate-allow', 'localhost:1'], /needs --isolate/],
    [['--isolate', '--isolate-allow', '5432'], /HOST:PORT/],
    [['--isolate', '--isolate-reply', 'gone.har'], /no such file/],
  ];
  for (const [flags, message] of refusals) {
    const { status, stderr } = await run(t, CLI, ['check', ...flags]);
    assert.equal(status, 2);
    assert.match(stderr, message);
  }
});

test('the wrapper serves the app and its other outputs when isolating fails', ISOLATED, async (t) => {
  const bin = folder({ unshare: '#!/bin/sh\necho refused >&2\nexit 1\n' });
  const flags = ['--isolate', '--output-command', 'touch started', '--output-null'];
  const { port, wrapper } = await wrap(t, flags, { env: { PATH: `${bin}:${process.env.PATH}` } });
  await wrapper.logged(/not started.*refused/);
  assert.equal((await ask(port)).text, 'ok');
  await wrapper.stop();
  assertFields(wrapper.summary('next'), { dropped: 1 });
  assertFields(wrapper.summary('null'), { sent: 1 });
  assert.equal(fs.existsSync(`${wrapper.cwd}/started`), false);
});

test('a command that restarts is shut in again, and its copies wait for it', ISOLATED, async (t) => {
  const { reach, contacts } = await neighbour(t);
  const { port, wrapper } = await wrap(t, [
    '--isolate',
    '--admin',
    0,
    '--output-command',
    `echo pid $$; exec ${shellApp(`${reach}; echo $1`)}`,
  ]);
  await ask(port, '/first');
  await wrapper.counted(({ sent }) => sent === 1);
  process.kill(Number(/pid (\d+)/.exec(wrapper.stderr)[1]), 'SIGKILL');
  await wrapper.logged(/command-ended/);
  await ask(port, '/second');
  await wrapper.logged(/in\n.*\/second/);
  assert.deepEqual(contacts, []);
});

test('when we are killed, the command stays shut in until it has ended, and nothing is left', ISOLATED, async (t) => {
  const [{ reach, contacts }, TMPDIR] = [await neighbour(t), folder()];
  const command = `trap '' TERM PIPE; echo pid $$; while :; do { ${reach}; } >> tries; sleep 0.05; done`;
  const { wrapper } = await wrap(t, ['--isolate', '--output-command', command], { env: { TMPDIR } });
  const pid = Number((await wrapper.logged(/pid (\d+)/))[1]);
  const [gateway] = childrenOf(wrapper, /gateway/);
  const [keeper] = childrenOf({ child: { pid: gateway } }, /keeper/);
  const files = fs.readdirSync(TMPDIR, { recursive: true }).filter((name) => name.includes('/'));
  assert.ok(files.length > 0 && files.every((name) => !read(TMPDIR, name).includes('PRIVATE KEY')));
  wrapper.child.kill('SIGKILL');
  await eventually(() => ![pid, gateway, keeper].some(isRunning));
  assert.deepEqual(
    [new Set(read(wrapper.cwd, 'tries').trim().split('\n')), contacts, fs.readdirSync(TMPDIR)],
    [new Set(['in']), [], []],
  );
});

test('a replay whose gateway dies cannot pass', ISOLATED, async (t) => {
  const gatewayOfReplay = `$(pgrep -P $(ps -o ppid= -p $(ps -o pgid= -p $$)) -f 'dist/gatewa[y]')`;
  const flags = ['--compare', '--fail-on-diff', ...mirror(`[[ $1 == /2 ]] && kill -9 ${gatewayOfReplay}`)];
  const { status, stderr } = await replayIsolated(t, flags, { paths: ['/1', '/2', '/3'] });
  assert.equal(status, 1);
  assert.match(stderr, /was stopped.*isolated network of next was lost/is);
});
