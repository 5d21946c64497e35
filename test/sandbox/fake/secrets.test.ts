import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import zlib from 'node:zlib';
import { readLog } from '../../../src/sandbox/fake/recording-file.ts';
import { standsFor } from '../../../src/sandbox/fake/stand-in.ts';
import { assertFields } from '../../support/fields.ts';
import { ROOT, read } from '../../support/files.ts';
import { ask, httpServer } from '../../support/network.ts';
import { CLI, start } from '../../support/processes.ts';
import { eventually } from '../../support/waiting.ts';

const TOKENS = { first: 'LEAK+first/0123456789', second: 'LEAK+second/0123456789' };
const bearer = (token) => ({ headers: { Authorization: `Bearer ${token}` } });

function service({ url, headers }, response) {
  const user = /^\/login\/(\w+)/.exec(url)?.[1];
  if (!user) return response.end(/first|second/.exec(headers.authorization)?.[0]);
  response.setHeader('Set-Cookie', [`sid=LEAK${user}; Path=/`, 'lang=english']);
  response.setHeader('Content-Encoding', 'gzip');
  response.end(zlib.gzipSync(JSON.stringify({ token: TOKENS[user], lang: 'english' })));
}

async function listening(t, args, options) {
  const process = start(t, CLI, args, options);
  return { process, port: await process.port('listening') };
}

async function recorded(t, flags) {
  const { url } = await httpServer(t, service);
  const { port, process } = await listening(t, ['record', url, '--log', 'api.har', ...flags]);
  for (const [user, token] of Object.entries(TOKENS)) {
    await ask(port, `/login/${user}`);
    await ask(port, '/me', bearer(token));
    await ask(port, `/feed/${encodeURIComponent(token)}?key=${encodeURIComponent(token)}`, bearer(token));
  }
  assert.equal(await (await process.stop()).exited, 0);
  return `${process.cwd}/api.har`;
}

async function tellsUsersApart(t, file) {
  const { port } = await listening(t, ['reply', '--log', file, '--loop']);
  for (const [user, real] of Object.entries(TOKENS).reverse()) {
    const { bytes, headers } = await ask(port, `/login/${user}`);
    const given = JSON.parse(`${headers['content-encoding'] ? zlib.gunzipSync(bytes) : bytes}`);
    assert.deepEqual([given.lang, headers['set-cookie'][1]], ['english', 'lang=english']);
    for (const token of [real, given.token]) {
      const feed = `/feed/${encodeURIComponent(token)}?key=${encodeURIComponent(token)}`;
      assert.deepEqual([(await ask(port, '/me', bearer(token))).text, (await ask(port, feed)).text], [user, user]);
    }
  }
  assert.equal((await ask(port, '/feed/other?key=other')).status, 500);
}

test('a recording holds no secret, and its fake knows each user by the secret or by its stand-in', async (t) => {
  const file = await recorded(t, []);
  assert.doesNotMatch(read(file), /LEAK/);
  await tellsUsersApart(t, file);
});

test('stored stand-ins still match their secrets', (t) =>
  tellsUsersApart(t, `${ROOT}/test/fixtures/version-1-stand-ins/traffic.har`));

test('--keep-secrets stores them as they are', async (t) => {
  assert.ok(read(await recorded(t, ['--keep-secrets'])).includes(`Bearer ${TOKENS.first}`));
});

test('record saves as it goes and at SIGHUP, and exits 1 when it has left an exchange out', async (t) => {
  const { url } = await httpServer(t, (request, response) =>
    request.url === '/broken' ? request.socket.destroy() : response.end(),
  );
  const { port, process } = await listening(t, ['record', url, '--log', 'api.gor']);
  await ask(port, '/early');
  await eventually(() => fs.existsSync(`${process.cwd}/api.gor`));
  await ask(port, '/broken').catch(() => {});
  await ask(port, '/late');
  process.child.kill('SIGHUP');
  assert.equal(await process.exited, 1);
  assert.deepEqual(read(process.cwd, 'api.gor').match(/GET \S+/g), ['GET /early', 'GET /late']);
});

test('the stand-in of a long secret is the one that stored files hold', () => {
  const standIn = 'standin_0123456789abcdef_1de378fd12c84142dabb4b6d';
  assert.deepEqual([standsFor(standIn, 'a'.repeat(32)), standsFor(standIn, 'a'.repeat(33))], [true, false]);
});

for (const name of ['api.gzob', 'api.har', 'api.gor.gz']) {
  test(`${name} is whole and holds no secret after a kill, also while stand-ins are still being made`, async (t) => {
    const { url } = await httpServer(t, ({ url }, response) =>
      response.setHeader('Set-Cookie', `sid=LEAK${url.slice(1)}x`).end(`next LEAK${Number(url.slice(1)) + 1}x`),
    );
    const { port, process } = await listening(t, ['record', url, '--log', name]);
    const file = `${process.cwd}/${name}`;
    for (let at = 1000; at < 1300; at++) await ask(port, `/${at}`);
    const saved = async () => (await readLog(file)).transmissions.map(({ raw }) => `${raw}`);
    await eventually(async () => fs.existsSync(file) && (await saved()).length === 600);
    await eventually(async () => (await saved()).join().match(/LEAK/g).length === 1);
    process.child.kill('SIGKILL');
    await process.exited;
    const text = (await saved()).join();
    assert.deepEqual([text.match(/GET/g).length, text.match(/LEAK\w+/g)], [300, ['LEAK1300x']]);
    assert.match(text, /sid=standin_.*sid=REDACTED/s);
  });
}

test('a password or a key in a field gets a stand-in too, and the same word elsewhere stays', async (t) => {
  const kept = { errors: { password: 'is too short' }, label: 'password', total: 123456 };
  const answer = { refresh_token: 'LEAK9f8e7d6c5b4a39281706', ...kept };
  const { url } = await httpServer(t, (_, response) => response.end(JSON.stringify(answer)));
  const { port, process } = await listening(t, ['record', url, '--log', 'api.har']);
  const login = (port, password) =>
    ask(port, '/login?api_key=LEAK0123456789', { body: JSON.stringify({ password, pwd: 123456, secret: true }) });
  await login(port, 'password');
  await process.stop();
  const file = `${process.cwd}/api.har`;
  assert.doesNotMatch(read(file), /LEAK|\\"password\\":\\"password/);
  const fake = await listening(t, ['reply', '--log', file, '--strict', '--loop']);
  assertFields(JSON.parse((await login(fake.port, 'password')).text), kept);
  assert.equal((await login(fake.port, 'another')).status, 500);
});
