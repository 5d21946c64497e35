import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import zlib from 'node:zlib';
import { groupByConnection } from '../../../src/sandbox/fake/connections.ts';
import { readLog } from '../../../src/sandbox/fake/recording-file.ts';
import { writeLog } from '../../../src/sandbox/fake/recording-writer.ts';
import { assertFields } from '../../support/fields.ts';
import { folder, read, record, recording, recordingOf } from '../../support/files.ts';
import { httpServer } from '../../support/network.ts';
import { findingsOf } from '../../support/noisy-api.ts';
import { CLI, run } from '../../support/processes.ts';
import { replay } from '../../support/replay.ts';

const seenBy = ({ requests }) => requests.map(({ method, url, body }) => `${method} ${url} ${body}`.trim());
const entry = (url, request = {}, more = {}) => ({
  startedDateTime: '2026-01-05T12:00:00.000Z',
  time: -1,
  request: { method: 'GET', url, headers: [{ name: ':authority', value: 'x' }], ...request },
  response: { status: 200, headers: [{ name: 'content-encoding', value: 'br' }], content: { size: 2, text: 'ok' } },
  ...more,
});
const HAR = JSON.stringify({
  log: {
    entries: [
      entry('https://shop.test/a?b=1#top'),
      entry('https://shop.test/form', {
        method: 'POST',
        postData: { mimeType: 'application/x-www-form-urlencoded', params: [{ name: 'q', value: 'é &' }] },
      }),
      entry('https://shop.test/upload', { method: 'POST', bodySize: 900 }),
      entry('https://shop.test/cached', {}, { _fromCache: 'disk' }),
      entry('https://ads.test/pixel', { cookies: [{ name: 'id', value: 'theirs' }] }),
      entry('data:image/png;base64,AAAA'),
      { request: 7 },
    ],
  },
});

for (const [how, bytes] of Object.entries({
  plain: HAR,
  gzipped: zlib.gzipSync(HAR),
  'in UTF-16': Buffer.from(`\ufeff${HAR}`, 'utf16le'),
})) {
  test(`a HAR file, ${how}, gives its main host's requests, and counts the rest`, async (t) => {
    const process = await replay(t, { visit: bytes }, ['--compare']);
    assert.deepEqual(seenBy(process.mirror), ['GET /a?b=1', 'POST /form q=%C3%A9%20%26']);
    assertFields(process.events('input')[0], { body_missing: 1, cached: 1, other_host: 1, not_http: 1, damaged: 1 });
    assertFields(process.summary(), { compared: 2, different: 0 });
    assert.match(process.stderr, /Left out: ads.test \(1\)/);
  });
}

test('--input-host chooses another host, and a wrong one is answered with those that there are', async (t) => {
  assert.equal(
    (await replay(t, { a: HAR }, ['--input-host', 'ADS.test'])).mirror.requests[0].headers.cookie,
    'id=theirs',
  );
  assert.match(
    (await replay(t, { a: HAR }, ['--input-host', 'nobody.test'])).stderr,
    /Its hosts are shop.test \(2\), ads.test/,
  );
});

test('a HAR file over the limit is refused without being read', async (t) => {
  const file = `${folder({ a: HAR })}/a`;
  fs.truncateSync(file, 300 * 2 ** 20);
  assert.match((await replay(t, file)).stderr, /at most 256 MB/);
});

test('what is written as HAR reads the same again, binary bodies too', async () => {
  const [original, file] = [await readLog(recording('shop_0.gor')), `${folder()}/a.har`];
  await writeLog(file, original);
  const plain = (log) =>
    groupByConnection(log).flatMap(({ exchanges }) =>
      exchanges.map(({ request, response }) => [
        request.method,
        request.target,
        request.body,
        response.status,
        response.body[0] === 0x1f ? zlib.gunzipSync(response.body) : response.body,
      ]),
    );
  assert.deepEqual(plain(await readLog(file)), plain(original));
});

test('an access log gives its safe requests, spread over their second, and the logged status is compared', async (t) => {
  const line = (asked, status = 200) =>
    `192.0.2.1 - ann [05/Jan/2026:12:00:00 +0100] "${asked}" ${status} 1 "-" "a \\"b\\""\r\n`;
  const router =
    '2026-01-05T11:00:01.5+00:00 heroku[router]: at=info method=GET path="/r" host=shop.test service=18ms status=200\n';
  const log =
    line('GET /caf\\xC3\\xA9 HTTP/2.0') +
    line('POST /pay HTTP/1.1') +
    line('-', 400).replace('\n', '') +
    line('GET /gone HTTP/1.1', 404) +
    router;
  const process = await replay(t, { a: log }, [
    '--rate',
    'max',
    '--compare',
    '--compare-report',
    'r.json',
    '--output-file',
    'out.gor',
  ]);
  assert.deepEqual(
    [process.mirror.urls(), process.mirror.requests[0].headers['user-agent']],
    [['/caf%C3%A9', '/gone', '/r'], 'a "b"'],
  );
  assertFields(process.events('input')[0], { not_safe: 1, not_a_request: 1 });
  assert.deepEqual(findingsOf(JSON.parse(read(process.cwd, 'r.json'))), ['GET /gone (status) changed']);
  assert.deepEqual(read(process.cwd, 'out_0.gor').match(/(?<=^1 \w+ 176761080)\d{4}/gm), ['0000', '0500', '1482']);
});

const post = (id, body) =>
  record(1, id, id, `POST /${id} HTTP/1.1\r\nHost: a\r\nContent-Length: ${body.length}\r\n\r\n${body}`);
const WRITTEN = post(1, 'a\nb') + post(2, 'a\r\nb') + post(3, 'a\r\nb\nc') + recordingOf(['/4'], 4);
const SAVED = { LF: WRITTEN.replaceAll('\r\n', '\n'), CRLF: WRITTEN.replace(/\r?\n/g, '\r\n') };

for (const [ends, text] of Object.entries(SAVED)) {
  test(`a .gor file with a byte-order mark and ${ends} line ends is read where there is no doubt`, async (t) => {
    const { mirror, stderr } = await replay(t, { a: `\ufeff${text}` });
    assert.deepEqual(seenBy(mirror), ['POST /1 a\nb', 'POST /2 a\r\nb', 'GET /4']);
    assert.match(stderr, /line ends.*\*\.gor -text/);
  });
}

test('the status of a recorded answer that is too large is still compared', async (t) => {
  const large =
    recordingOf(['/']) + record(2, 0, 1, `HTTP/1.1 200 OK\r\nContent-Length: 2000\r\n\r\n${'x'.repeat(2000)}`);
  const mirror = await httpServer(t, (_request, response) => response.writeHead(500).end());
  assertFields((await replay(t, { a: large }, ['--compare', '--copy-buffer-size', '1kb'], { mirror })).summary(), {
    different: 1,
  });
});

test('loose HTTP in a .gzob is read, and what cannot be is counted', async (t) => {
  const [src, dst, file] = [{ ip: '127.0.0.1', port: 1 }, { ip: '127.0.0.1', port: 2 }, `${folder()}/a.gzob`];
  const asked = [
    'GET /1 HTTP/1.1\nHost: a\n\n',
    'POST /2 HTTP/1.1\r\nHost: a\r\n\r\nbody',
    'nonsense',
    'GET /3 HTTP/1.1\r\n\r\n',
  ];
  const transmissions = asked.flatMap((text) => [
    { src, dst, raw: Buffer.from(text) },
    { src: dst, dst: src, raw: Buffer.from('HTTP/1.1 200 OK\n\nok') },
  ]);
  await writeLog(file, { networks: [], filter: '', transmissions });
  const process = await replay(t, file);
  assert.deepEqual(
    [seenBy(process.mirror), process.events('input')[0].damaged],
    [['GET /1', 'POST /2 body', 'GET /3'], 1],
  );
});

test('ngrep text is read from UTF-16, and refused by name without -W byline', async (t) => {
  const wide = Buffer.from(`\ufeff${read(recording('shop.ngrep')).replaceAll('\n', '\r\n')}`, 'utf16le');
  assert.equal((await replay(t, { a: wide })).mirror.requests.length, 5);
  const flat = 'interface: lo\n####\nT 127.0.0.1:1 -> 127.0.0.1:2 [AP] #4\n  GET / HTTP/1.1..Host: a....\n';
  assert.match((await replay(t, { a: flat })).stderr, /without -W byline/);
});

test('names from a shell, a pattern that misses our chunks, and a missing command each get what was meant', async (t) => {
  const cwd = folder({ 'a.gor_0.gz': zlib.gzipSync(recordingOf(['/0'])), b: recordingOf(['/1'], 1) });
  const cli = (...args) => run(t, CLI, [...args, '--output-null'], { cwd });
  assertFields((await cli('replay', '--input-file', 'a.gor_0.gz', 'b')).summary(), { sent: 2 });
  assert.match((await cli('replay', '--input-file', '*.gor.gz')).stderr, /a\.gor_0\.gz: try '\*\.gor_\*\.gz'/);
  assert.match((await cli('--input-file', 'b')).stderr, /traffic-duplicator replay --input-file/);
  assert.match((await cli('check', '--help')).stdout, /With --allow-unset/);
  assert.equal((await cli('check', '--http-set-header', 'X-Team: 👩‍💻')).status, 0);
});
