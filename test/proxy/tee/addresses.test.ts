import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import net from 'node:net';
import { describe, test } from 'node:test';
import { duplicator, forkProxy } from '../../../src/index.ts';
import { assertFields } from '../../support/fields.ts';
import { answeredRecording, folder } from '../../support/files.ts';
import { inOwnNetwork } from '../../support/isolation.ts';
import { accepts, ask, freePort, serve } from '../../support/network.ts';
import { CLI, start, succeed, wrap } from '../../support/processes.ts';
import { eventually } from '../../support/waiting.ts';

const [OUTER, OTHER, OUTER_6] = ['192.0.2.1', '192.0.2.2', '2001:db8::1'];
const options = inOwnNetwork('python3');
const ip = (...args) => execFileSync('ip', args, { env: { PATH: `${process.env.PATH}:/usr/sbin` } });
if (!options.skip) for (const address of [OUTER, OTHER, OUTER_6]) ip('address', 'add', address, 'dev', 'lo');

const tellsPeer = () => http.createServer(({ socket }, response) => response.end(socket.remoteAddress));
const appOn = (t, host) => serve(t, tellsPeer(), 0, host);

/** Whom the app sees for a client of each address, or "refused". */
async function peersAt(port, hosts = ['127.0.0.1', '::1', OUTER, OUTER_6]) {
  const peerAt = (host) =>
    ask(port, '/', { host }).then(
      ({ text }) => text.replace('::ffff:', ''),
      () => 'refused',
    );
  return Promise.all(hosts.map(peerAt));
}

describe('the addresses that PORT opens on, and the peer that the app sees', options, () => {
  const [V4, V6] = ['127.0.0.1', '::1'];
  const CASES = [
    ['::', [], {}, [V4, V6, OUTER, OUTER_6]],
    ['0.0.0.0', [], {}, [V4, V4, OUTER, OUTER]],
    [V4, [], {}, [V4, V4, 'refused', 'refused']],
    [V6, [], {}, [V6, V6, 'refused', 'refused']],
    [OUTER, [], {}, ['refused', 'refused', OUTER, 'refused']],
    [V4, ['--interface', '0.0.0.0'], {}, [V4, 'refused', OUTER, 'refused']],
    [V6, ['--interface', '::'], {}, [V6, V6, OUTER_6, OUTER_6]],
    ['::', ['--interface', V4], { DYNO: 'web.1' }, [V4, 'refused', 'refused', 'refused']],
    [V4, [], { DYNO: 'web.1' }, [V4, V4, OUTER, OUTER]],
    [OUTER, [], { K_SERVICE: 'shop' }, [OUTER, OUTER, OUTER, OUTER]],
  ];
  for (const [host, flags, env, peers] of CASES) {
    test(`an app on ${[host, ...flags, ...Object.keys(env)].join(' ')}`, async (t) => {
      const { port, wrapper } = await wrap(t, flags, { app: await appOn(t, host), env });
      assert.deepEqual(await peersAt(port), peers);
      const isOnLoopback = flags.length === 0 && peers[2] === 'refused';
      assert.equal(/at=ready .*--interface/.test(wrapper.stderr), isOnLoopback);
    });
  }

  test('an address that the app opens later is served too', async (t) => {
    const app = await appOn(t, V4);
    const { port } = await wrap(t, [], { app });
    await serve(t, tellsPeer(), app.port, OTHER);
    await eventually(() => accepts(port, OTHER));
    assert.deepEqual(await peersAt(port, [V4, OTHER, OUTER]), [V4, OTHER, 'refused']);
  });

  test('an app on a Unix socket is served everywhere', async (t) => {
    const [app, path] = [http.createServer((_, response) => response.end('ok')), `${folder()}/app.sock`];
    await once(app.listen(path), 'listening');
    t.after(() => app.close());
    const { port } = await wrap(t, ['--app-socket', path]);
    assert.deepEqual(await peersAt(port), Array(4).fill('ok'));
  });

  const FRONTS = {
    tee: (t, port, app) =>
      start(t, CLI, ['tee', '-p', port, '-f', `localhost:${app}`, '--output-null']).logged(/at=ready/),
    fork: (t, port, app) => start(t, CLI, ['fork', port, `two.test:${app}`]).logged(/at=ready/),
    duplicator: (t, port, app) =>
      serve(
        t,
        duplicator((_, forward) => forward(app)),
        port,
        '::',
      ),
    forkProxy: (t, port, app) => serve(t, forkProxy([{ port: app }]), port, '::'),
  };
  for (const [name, open] of Object.entries(FRONTS)) {
    test(`${name} reaches a server on loopback from the address that its client reached`, async (t) => {
      for (const [host, peers] of [
        [V4, [V4, V4, OUTER, OUTER]],
        [V6, [V6, V6, OUTER_6, OUTER_6]],
      ]) {
        const port = await freePort();
        await open(t, port, (await appOn(t, host)).port);
        assert.deepEqual(await peersAt(port), peers);
      }
    });
  }

  test('a visitor stays one through tee and then the wrapper', async (t) => {
    const [inner, port] = [await wrap(t, [], { app: await appOn(t, V4) }), await freePort()];
    await FRONTS.tee(t, port, inner.port);
    assert.deepEqual(await peersAt(port, [V4, OTHER]), [V4, OTHER]);
  });

  test('with no other address of its family the app is still reached, and the log says what that means', async (t) => {
    ip('address', 'del', OUTER_6, 'dev', 'lo');
    t.after(() => ip('address', 'add', OUTER_6, 'dev', 'lo'));
    const [app, port] = [await appOn(t, V6), await freePort()];
    const tee = start(t, CLI, ['fork', port, `localhost:${app.port}`]);
    await tee.logged(/at=ready/);
    assert.deepEqual(await peersAt(port, [OUTER]), [V6]);
    await tee.logged(/at=warning .*looks local/);
  });

  test('clients that each close first do not use up the ports that reach the app', async (t) => {
    const RANGE = '/proc/sys/net/ipv4/ip_local_port_range';
    for (const host of ['0.0.0.0', V4]) {
      const app = await serve(
        t,
        net.createServer((socket) => socket.resume().write('hi')),
        0,
        host,
      );
      const { port } = await wrap(t, ['--interface', '::'], { app });
      const before = fs.readFileSync(RANGE);
      fs.writeFileSync(RANGE, host === V4 ? '40000 40019' : '41000 41019');
      try {
        for (let count = 0; count < 100; count++) {
          const client = net.connect({ host: OUTER, port, localPort: 10_000 + count });
          await once(client, 'data');
          await once(client.end(), 'close');
        }
      } finally {
        fs.writeFileSync(RANGE, before);
      }
    }
  });

  test("a mirror's first address may be slow to connect, when its second refuses", async (t) => {
    const [first] = await (await import('node:dns/promises')).lookup('two.test', { all: true });
    // Its backlog is full until our first attempt has been dropped, so the connection takes a second.
    const script = `import re, socket, time
server = socket.create_server(('${first.address}', 0), family=socket.AF_INET${first.family === 6 ? '6' : ''}, backlog=0)
filler = socket.create_connection(server.getsockname()[:2])
overflows = lambda: dict(zip(*map(str.split, open('/proc/net/netstat').readlines()[:2])))['ListenOverflows']
before = overflows()
print(server.getsockname()[1], flush=True)
while overflows() == before: time.sleep(0.01)
server.accept()
client, _ = server.accept()
client.recv(9999)
client.sendall(b'HTTP/1.1 204 No Content\\r\\n\\r\\n')`;
    const [port] = await start(t, 'python3', ['-c', script]).printed(/\d+/);
    const cwd = folder({ 'in.gor': answeredRecording([['POST /']]) });
    const replay = await succeed(t, CLI, ['replay', '--input-file', 'in.gor', '--output-http', `two.test:${port}`], {
      cwd,
    });
    assertFields(replay.summary(), { sent: 1 });
  });
});
