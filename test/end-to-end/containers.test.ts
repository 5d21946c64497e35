import assert from 'node:assert/strict';
import { test } from 'node:test';
import { sendJson } from '../support/comparing.ts';
import { assertFields } from '../support/fields.ts';
import { folder } from '../support/files.ts';
import { accepts, ask, connect, exchange, freePort, httpServer } from '../support/network.ts';
import { needs } from '../support/packages.ts';
import { CLI, start } from '../support/processes.ts';
import { eventually } from '../support/waiting.ts';

async function sidecar(t, appPort, env, host = 'localhost') {
  const port = await freePort();
  return {
    port,
    process: start(t, CLI, ['tee', '--sidecar', '-p', port, '-f', `${host}:${appPort}`, '--grace', '3s'], { env }),
  };
}

test('a sidecar opens with its app, copies by the variable, and after SIGTERM serves until the app has gone', async (t) => {
  const [appPort, mirror] = [await freePort(), await httpServer(t)];
  const env = { TRAFFIC_DUPLICATOR_OPTIONS: `--output-http ${mirror.url}` };
  const { port, process } = await sidecar(t, appPort, env);
  await process.logged(/at=output /);
  assert.equal(await accepts(port), false);
  const held = [];
  const app = await httpServer(t, (_, response) => held.push(response), { port: appPort });
  await process.logged(/at=ready/);
  process.child.kill('SIGTERM');
  const answer = ask(port, '/late');
  await app.received(1);
  app.server.close();
  await eventually(async () => !(await accepts(port)));
  held[0].setHeader('Connection', 'close').end('whole');
  assert.deepEqual([(await answer).text, await process.exited, mirror.urls()], ['whole', 0, ['/late']]);
});

test('a sidecar still relays when it is switched off or fails open, and otherwise refuses wrong options', async (t) => {
  const [app, mirror] = [await httpServer(t), await httpServer(t)];
  const wrong = { TRAFFIC_DUPLICATOR_OPTIONS: `--output-http ${mirror.url} --compar` };
  for (const name of ['TRAFFIC_DUPLICATOR_DISABLED', 'TRAFFIC_DUPLICATOR_FAIL_OPEN']) {
    const { port, process } = await sidecar(t, app.port, { ...wrong, [name]: '1' });
    await process.logged(/at=relay-only[\s\S]*at=ready/);
    assert.equal((await ask(port, '/')).text, 'ok');
    await process.stop();
  }
  assert.deepEqual([mirror.urls(), await (await sidecar(t, app.port, wrong)).process.exited], [[], 2]);
});

async function intake(t, flags) {
  const process = start(t, CLI, ['replay', '--input-http', 0, '--grace', '2s', ...flags]);
  return { process, port: await process.port('listening') };
}

test("--input-http answers at once while the mirror hangs, takes Envoy's mark off, and counts what does not fit", async (t) => {
  const mirror = await httpServer(t, () => {});
  const room = ['--output-http-workers', 2, '--output-http-queue-len', 0, '--copy-buffer-size', '1kb'];
  const { process, port } = await intake(t, ['--output-http', mirror.url, '--http-original-host', ...room]);
  const post = (host, body) => `POST / HTTP/1.1\r\nHost: ${host}\r\nContent-Length: ${body.length}\r\n\r\n${body}`;
  const copies = [
    post('a', 'x'.repeat(2000)),
    post('shop-shadow:80', 'one'),
    post('shop:80-shadow', 'two'),
    post('a', ''),
  ];
  await connect(t, port).write(copies.join('')).heard('202 Accepted', 4);
  assert.deepEqual((await mirror.received(2)).map(({ headers, body }) => `${headers.host} ${body}`).sort(), [
    'shop:80 one',
    'shop:80 two',
  ]);
  assert.match(
    await exchange(port, 'POST / HTTP/1.1\r\nContent-Length: 1\r\nContent-Length: 2\r\n\r\n'),
    /^HTTP\/1.1 400/,
  );
  mirror.close();
  assertFields((await process.stop()).summary(), { skipped_large: 1, dropped_queue: 1, skipped_malformed: 1 });
});

test("behind nginx's mirror, /verdict is 200 only while the gate would pass", needs('nginx'), async (t) => {
  const side = (price) =>
    httpServer(
      t,
      sendJson(({ url }) => ({ price: url === '/cups' ? price : 1 })),
    );
  const [app, baseline, mirror] = [await httpServer(t), await side(39), await side(49)];
  const flags = ['--compare', '--compare-baseline', baseline.url, '--output-http', mirror.url];
  const { process, port } = await intake(t, [...flags, '--admin', 0, '--admin-token', 'open-sesame']);
  const [admin, front, cwd] = [await process.port('admin'), await freePort(), folder()];
  const paths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${cwd}/${name};`);
  const conf = `daemon off; master_process off; pid ${cwd}/pid; events {} http { access_log off; ${paths.join('')}
    server { listen 127.0.0.1:${front}; location / { mirror /copy; proxy_pass ${app.url}; }
    location = /copy { internal; proxy_set_header Host $http_host; proxy_pass http://127.0.0.1:${port}$request_uri; } } }`;
  start(t, 'nginx', ['-e', 'stderr', '-c', `${folder({ conf })}/conf`]);
  await eventually(() => accepts(front));
  const verdictIs = (status, different) =>
    eventually(async () => {
      const answer = await ask(admin, '/verdict?token=open-sesame');
      assert.equal(JSON.parse(answer.text).passed, answer.status === 200);
      return answer.status === status && JSON.parse(answer.text).different === different;
    });
  assert.deepEqual([(await ask(admin, '/healthz')).status, (await ask(admin, '/verdict')).status], [200, 401]);
  await verdictIs(412, 0);
  await ask(front, '/');
  await verdictIs(200, 0);
  await ask(front, '/cups');
  await verdictIs(412, 1);
});
