import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import zlib from 'node:zlib';
import { certificate, folder, recording } from '../../support/files.ts';
import { accepts, ask, askAll, httpServer } from '../../support/network.ts';
import { needs } from '../../support/packages.ts';
import { CLI, run, start, succeed } from '../../support/processes.ts';
import { SHOP } from '../../support/shop.ts';
import { eventually } from '../../support/waiting.ts';

async function listening(t, args, options) {
  const process = start(t, CLI, args, options);
  return { process, port: await process.port('listening') };
}

const SHOP_FILES = {
  'shop_0.gor': 8,
  'shop_0.gz': 8,
  'shop.gzob': 8,
  'shop-show.ngrep': 8,
  'shop.ngrep': 5,
  'shop-timestamps.ngrep': 5,
};

for (const [name, count] of Object.entries(SHOP_FILES)) {
  test(`${name} answers a real client in any order, and the server then stops`, async (t) => {
    const { port, process } = await listening(t, ['--log', recording(name), 'reply']);
    const answers = {};
    for (const { method, target, body, status } of SHOP.slice(0, count).reverse()) {
      answers[target] = await ask(port, target, { method, body });
      assert.equal(answers[target].status, status, target);
    }
    assert.equal(answers['/users'].text, '{"method":"POST","url":"/users","bytes":15}');
    assert.equal(answers['/stream'].text, 'first part\nsecond part\n');
    if (name.endsWith('.ngrep')) assert.match(process.stderr, /lossy/);
    else assert.equal(`${zlib.gunzipSync(answers['/packed'].bytes)}`, '{"packed":true}');
    assert.equal(await process.exited, 0);
  });
}

test('a request that was not recorded gets a 500 that names it and the nearest', async (t) => {
  const { port } = await listening(t, ['reply', '--log', recording('shop.gzob')]);
  const { status, text } = await ask(port, '/streem');
  assert.equal(status, 500);
  assert.match(text, /GET \/streem was not recorded.*GET \/stream/);
});

test('--in-order answers connection by connection, whatever is asked', async (t) => {
  const { port } = await listening(t, ['reply', '--log', recording('shop.gzob'), '--in-order']);
  for (const { status } of SHOP) assert.equal((await ask(port, '/anything')).status, status);
});

for (const name of ['log.gzob', 'log.gor']) {
  test(
    `record saves ${name} from HTTPS, redacted, and reply gives the repeats in order`,
    needs('openssl'),
    async (t) => {
      const tls = certificate();
      const answer = ({ body }, response) => response.end(`${body}${real.requests.length}`);
      const real = await httpServer(t, answer, { tls });
      const args = ['record', `https://localhost:${real.port}`, '--log', name, '--redact-field', 'pin'];
      const recorder = await listening(t, args, { env: { NODE_EXTRA_CA_CERTS: tls.certFile } });
      await askAll(recorder.port, ['/next?pin=hunter2', '/next?pin=hunter2']);
      for (const body of ['a', 'b']) await ask(recorder.port, '/echo', { body });
      assert.equal(await (await recorder.process.stop('SIGINT')).exited, 0);
      assert.deepEqual(
        [real.requests[0].headers.host, real.urls()[0]],
        [`localhost:${real.port}`, '/next?pin=hunter2'],
      );

      const { cwd } = recorder.process;
      assert.deepEqual(fs.readdirSync(cwd), [name]);
      assert.match((await succeed(t, CLI, ['show', '--log', name], { cwd })).stdout, /GET \/next\?pin=REDACTED /);
      const { port } = await listening(t, ['reply', '--log', name, '--loop'], { cwd });
      const answers = [
        await ask(port, '/echo', { body: 'b' }),
        ...(await askAll(port, Array(3).fill('/next?pin=other'))),
      ];
      assert.deepEqual(
        answers.map(({ text }) => text),
        ['b4', '1', '2', '1'],
      );
    },
  );
}

test('record waits for an open exchange, and numbers its default file', async (t) => {
  const waiting = [];
  const real = await httpServer(t, (_request, response) => waiting.push(response));
  const { port, process } = await listening(t, ['record', real.url]);
  const open = ask(port, '/open');
  await real.received(1);
  process.child.kill('SIGTERM');
  await eventually(async () => !(await accepts(port)));
  waiting[0].end('\x1b[31mlate');
  assert.equal((await open).status, 200);
  await process.exited;
  assert.deepEqual(fs.readdirSync(process.cwd), ['fakerpc_0.gzob']);
  assert.match((await succeed(t, CLI, ['show'], { cwd: process.cwd })).stdout, /\n\.\[31mlate/);
});

test('a recording with no traffic leaves the old file alone', async (t) => {
  const cwd = folder({ 'log.gzob': 'precious' });
  await (await listening(t, ['record', 'http://127.0.0.1:1', '--log', 'log.gzob'], { cwd })).process.stop();
  assert.equal(fs.readFileSync(`${cwd}/log.gzob`, 'utf8'), 'precious');
});

test('a truncated log, or one that claims an absurd length, is a clear error', async (t) => {
  const whole = fs.readFileSync(recording('shop.gzob'));
  const gob = zlib.gunzipSync(whole);
  const absurd = Buffer.concat([gob.subarray(0, gob[0] + 1), Buffer.from('f87fffffffffffffff', 'hex')]);
  for (const bytes of [whole.subarray(0, 600), zlib.gzipSync(gob.subarray(0, -40)), zlib.gzipSync(absurd)]) {
    const { status, stderr } = await run(t, CLI, ['reply', '--log', 'log'], { cwd: folder({ log: bytes }) });
    assert.equal(status, 1);
    assert.match(stderr, /^log: not a usable log: it is truncated.*\n$/);
  }
});
