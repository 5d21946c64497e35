import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { readLog } from '../../../src/sandbox/fake/recording-file.ts';
import { ReplyServer } from '../../../src/sandbox/fake/reply-server.ts';
import { assertFields } from '../../support/fields.ts';
import { folder, read } from '../../support/files.ts';
import { entry, har, zipOf } from '../../support/har.ts';
import { ask, httpServer } from '../../support/network.ts';
import { findingsOf } from '../../support/noisy-api.ts';
import { replay } from '../../support/replay.ts';

const MB = 2 ** 20;
const sentFrom = (_file) => entry('PUT /note', { asked: { postData: { mimeType: 'text/plain', text: '', _file } } });
const bodiesOf = ({ mirror }) => mirror.requests.map(({ body }) => String(body));
const many = (count, url, more) => Array.from({ length: count }, () => entry(`GET ${url}`, more));
const DOCUMENT = { headers: { 'Sec-Fetch-Dest': 'document' } };
const HTML = { pageref: 'a', content: { mimeType: 'text/html', size: 2, text: 'ok' } };

const PAGES = {
  "the browser's header": [[entry('GET https://www.shop.co.uk/', DOCUMENT)]],
  'the type of resource, where later documents are frames': [
    [
      entry('GET https://shop.co.uk/', { _resourceType: 'document' }),
      ...many(2, 'https://ads.co.uk/', { _resourceType: 'document' }),
    ],
  ],
  "a page's first HTML, after a redirect": [
    [entry('GET https://ads.co.uk/go', { ...HTML, status: 302 }), entry('GET https://shop.co.uk/', HTML)],
  ],
  'a document from the cache': [[entry('GET https://shop.co.uk/', { ...DOCUMENT, _fromCache: 'disk' })]],
  'most pages, beside a login elsewhere': [
    [entry('GET https://ads.co.uk/', DOCUMENT), ...many(2, 'https://shop.co.uk/', DOCUMENT)],
  ],
  "the page's title": [[], { pages: [{ title: 'https://shop.co.uk/' }] }],
};

for (const [evidence, [entries, log]] of Object.entries(PAGES)) {
  test(`a replay takes the busiest host of the page's site, by ${evidence}`, async (t) => {
    const file = har(
      [...entries, ...many(3, 'https://api.shop.co.uk/own'), ...many(4, 'https://ads.co.uk/pixel')],
      log,
    );
    assert.deepEqual((await replay(t, { file })).mirror.urls(), ['/own', '/own', '/own']);
  });
}

test('two apps of one platform are two sites, and a fake still takes the busiest host', async (t) => {
  const file = `${folder({ a: har([entry('GET https://a.herokuapp.com/a', DOCUMENT), ...many(2, 'https://b.herokuapp.com/b')]) })}/a`;
  assert.deepEqual((await replay(t, file)).mirror.urls(), ['/a']);
  assert.match(String((await readLog(file)).transmissions[0].raw), /^GET \/b /);
});

test('a side file is read from the folder, and never from outside it', async (t) => {
  const root = folder({ secret: 'secret', 'hars-too/secret': 'secret', 'hars/bodies/a': 'tea' });
  fs.symlinkSync(`${root}/secret`, `${root}/hars/link`);
  const names = ['bodies/a', '../secret', '../hars-too/secret', `${root}/secret`, 'link', 'bodies', 'gone', 'a\0'];
  fs.writeFileSync(`${root}/hars/a.har`, har(names.map(sentFrom)));
  const process = await replay(t, `${root}/hars/a.har`);
  assert.deepEqual(bodiesOf(process), ['tea']);
  assert.match(process.stderr, /7 requests not sent.*outside the HAR file's folder\. The first is PUT \/note/);
});

test('a zip gives its bodies, from a folder in it too', async (t) => {
  const zip = zipOf({
    'a/har.har': har([sentFrom('1.txt'), sentFrom('../2.txt')]),
    'a/1.txt': 'tea',
    '2.txt': 'other',
  });
  assert.deepEqual(bodiesOf(await replay(t, { zip })), ['tea']);
});

test('what is too large with its bodies is refused, and so is a zip that lies or holds no HAR', async () => {
  const plain = { 'a.har': har([sentFrom('big')]), big: Buffer.alloc(MB) };
  const root = folder({
    ...plain,
    large: zipOf(plain, { big: 300 * MB }),
    lying: zipOf(plain, { big: 9 }),
    other: zipOf({ a: 'b' }),
  });
  fs.truncateSync(`${root}/big`, 300 * MB);
  const refusals = {
    'a.har': /at most 256 MB/,
    large: /at most 256 MB/,
    lying: /zip cannot be read: too many bytes/,
    other: /one \.har file/,
  };
  for (const [name, message] of Object.entries(refusals))
    await assert.rejects(readLog(`${root}/${name}`), { code: 'ERR_BAD_RECORDING', message });
});

test('a byte that is not UTF-8 is named with its place', async () => {
  const bytes = Buffer.from(har([entry('GET /a'), entry('GET /café')]), 'latin1');
  await assert.rejects(readLog(`${folder({ bytes })}/bytes`), {
    message: new RegExp(`the byte 0xe9 at offset ${bytes.indexOf(0xe9)}, after 1 entries, is not UTF-8`),
  });
});

test('a file without cookies is named as such, and one with a cookie is not', async (t) => {
  const saved = (headers) => ({ a: har([entry('GET /', { headers })], { creator: { name: 'WebInspector' } }) });
  assert.match((await replay(t, saved({}))).stderr, /holds no cookie/);
  assert.doesNotMatch((await replay(t, saved({ Cookie: 'a=1' }))).stderr, /cookie/);
});

test("Safari's dates of 1970 keep their place in the file", async (t) => {
  const redirected = (line) => entry(line, { startedDateTime: '1970-01-01T00:00:09.000Z' });
  const file = har([
    entry('GET /1'),
    redirected('GET /2'),
    entry('GET /3', { startedDateTime: '2026-01-05T12:00:00.050Z' }),
    redirected('GET /4'),
  ]);
  assert.deepEqual((await replay(t, { file })).mirror.urls(), ['/1', '/2', '/3', '/4']);
});

test('a cut upload is counted and not sent, and a cut answer is uncompared', async (t) => {
  const upload = entry('POST /up', { headers: { 'Content-Length': 9 }, asked: { postData: { text: 'abc' } } });
  const file = har([entry('GET /'), upload, entry('GET /cut', { content: { size: 9, text: 'o' } })]);
  const { mirror, cwd } = await replay(t, { file }, ['--compare', '--compare-report', 'r.json']);
  const report = JSON.parse(read(cwd, 'r.json'));
  assert.deepEqual(
    [mirror.urls(), findingsOf(report), report.coverage.gaps],
    [['/', '/cut'], [], { body_missing: 1, too_large: 1 }],
  );
});

const CONDITION = { headers: { 'If-None-Match': '"1"' } };
const CACHED = har([
  entry('GET /cart', {
    ...CONDITION,
    status: 304,
    answerHeaders: { ETag: '"1"' },
    content: { mimeType: 'application/json', size: 11, text: '{"total":5}' },
  }),
]);
const WHOLE = { 'Content-Type': 'application/json; charset=utf-8', 'X-Frame-Options': 'DENY', ETag: '"2"' };

for (const [answer, status, headers, body, different] of [
  ['a 304', 304, { ETag: '"1"' }, '', 0],
  ['the same body, with all its headers', 200, WHOLE, '{"total":5}', 0],
  ['another body', 200, WHOLE, '{"total":6}', 1],
  ['another type', 200, { 'Content-Type': 'text/html' }, '{"total":5}', 1],
  ['an error', 404, WHOLE, '{"total":5}', 1],
]) {
  test(`a 304 with its cached body is compared with ${answer}`, async (t) => {
    const mirror = await httpServer(t, (_request, response) => response.writeHead(status, headers).end(body));
    assertFields((await replay(t, { CACHED }, ['--compare'], { mirror })).summary(), { compared: 1, different });
  });
}

test('a fake gives the cached body of a 304 to a client that does not have it', async (t) => {
  const fake = new ReplyServer(await readLog(`${folder({ CACHED })}/CACHED`), { loop: true });
  const port = Number((await fake.listen()).split(':')[1]);
  t.after(() => fake.stop());
  const answers = [
    await ask(port, '/cart'),
    await ask(port, '/cart', { headers: { 'If-None-Match': '"0"' } }),
    await ask(port, '/cart', CONDITION),
  ];
  assert.deepEqual(
    answers.map(({ status, text }) => `${status} ${text}`),
    ['200 {"total":5}', '200 {"total":5}', '304 '],
  );
});
