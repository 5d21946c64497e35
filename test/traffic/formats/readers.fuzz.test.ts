import assert from 'node:assert/strict';
import { isUtf8 } from 'node:buffer';
import fs from 'node:fs';
import { Readable } from 'node:stream';
import { test } from 'node:test';
import zlib from 'node:zlib';
import fc from 'fast-check';
import { LOG_WRITERS } from '../../../bench/support/logs.ts';
import { parseRequestHead } from '../../../src/core/http/head.ts';
import { joinMessage, requestHead } from '../../../src/core/http/serialize.ts';
import { parseWholeMessage } from '../../../src/core/http/whole-message.ts';
import { groupByConnection } from '../../../src/sandbox/fake/connections.ts';
import { readLog } from '../../../src/sandbox/fake/recording-file.ts';
import { toExchanges } from '../../../src/traffic/formats/conversations.ts';
import { decodeRecording } from '../../../src/traffic/formats/gob/recording.ts';
import { readHar } from '../../../src/traffic/formats/har/read.ts';
import { encodeEntries, joinEntries } from '../../../src/traffic/formats/har/write.ts';
import { unzipHar } from '../../../src/traffic/formats/har/zip.ts';
import { toExchange } from '../../../src/traffic/formats/logs/logged-request.ts';
import { LogParser } from '../../../src/traffic/formats/logs/parser.ts';
import { formatNgrep, parseNgrep } from '../../../src/traffic/formats/ngrep.ts';
import { checkedUtf8 } from '../../../src/traffic/formats/utf8.ts';
import { recording, SEPARATOR } from '../../support/files.ts';
import { readGor } from '../../support/gor.ts';
import { entry, har, zipOf } from '../../support/har.ts';
import { HTTP_TOKENS } from '../../support/http-samples.ts';
import { check, cuts, cutUp, mutated } from '../../support/properties.ts';
import { PROXY_LOGS } from '../../support/proxy-logs.ts';

const file = (name) => fs.readFileSync(recording(name));
const damaged = (buffers, tokens) =>
  mutated(fc.constantFrom(...buffers.map((buffer) => buffer.toString('latin1'))), tokens).map((text) =>
    Buffer.from(text, 'latin1'),
  );

/** A reader may refuse its input with an error of its own. A TypeError or a RangeError is a crash. */
function readsOrRefuses(read) {
  let log: unknown;
  try {
    log = read();
  } catch (error) {
    return assert.match(error.name, /^(?:Error|DuplicatorError)$/, error.stack);
  }
  assert.ok(groupByConnection(log).length <= log.transmissions.length);
  assert.match(formatNgrep(log), /^[\n -~]*$/);
}

test('damage to a .gor file costs only the records near it, however the file is split', () => {
  const tokens = [...HTTP_TOKENS, Buffer.from(SEPARATOR).toString('latin1'), '1 a 1\n', '99999999999'];
  return check(
    fc.property(damaged([file('shop_0.gor')], tokens), cuts, (bytes, places) => {
      const whole = readGor([bytes]);
      assert.deepEqual(readGor(cutUp(bytes, places)), whole);
      // Each of three edits can reach into two of the sixteen records.
      assert.ok(whole.records.length >= 10, `${whole.records.length}`);
    }),
  );
});

test('a damaged gob is read or refused', () => {
  const tokens = ['\xf8\x7f\xff\xff\xff\xff\xff\xff\xff', '\xfc\x7f\xff\xff\xff', '\xff\x81', '\0', '\x01'];
  const gob = zlib.gunzipSync(file('shop.gzob'));
  return check(fc.property(damaged([gob], tokens), (bytes) => readsOrRefuses(() => decodeRecording(bytes))));
});

test('damaged ngrep text is read or refused', () => {
  const samples = ['shop.ngrep', 'shop-show.ngrep', 'shop-timestamps.ngrep'].map(file);
  const tokens = ['.\n', '\n\n', '####\n', '\n\nT 1.2.3.4:5 -> <nil> [AP]\n', 'ffffffff', '99999999999', '%', ':'];
  return check(fc.property(damaged(samples, tokens), (bytes) => readsOrRefuses(() => parseNgrep(bytes))));
});

/** Whatever a reader gives must be one whole request on the wire. */
function assertSendable({ request }) {
  const { method, target, body } = parseWholeMessage(joinMessage(requestHead(request), request.body), parseRequestHead);
  assert.deepEqual([method, target, body], [request.method, request.target, request.body]);
}

const UPLOAD = { mimeType: 'multipart/form-data; boundary=b', params: [{ name: 'f', fileName: 'a', value: 'abcd' }] };
const AS_TOOLS_SAVE = har(
  [
    entry('POST /a', { headers: { 'Content-Length': 75 }, asked: { postData: UPLOAD } }),
    entry('put /b', { headers: { 'Content-Length': 3 }, asked: { postData: { _file: 'b' } }, status: '201' }),
    entry('GET /c', {
      status: 304,
      answerHeaders: { 'Set-Cookie': 'a=1, b=2' },
      content: { mimeType: 'a/b', text: 'c' },
    }),
    entry('GET /d', { _resourceType: 'document', content: { _isBinary: true, text: '["1f8b"]' } }),
  ],
  { pages: [{ title: 'https://shop.test/' }] },
);

test('damaged HAR is read or refused, and gives only whole requests of their stated length', async () => {
  const ours = JSON.stringify(
    JSON.parse(joinEntries([encodeEntries(toExchanges(await readLog(recording('shop_0.gor')), 0).slice(0, 2))], 0)),
  );
  const files = damaged(
    [ours, AS_TOOLS_SAVE].map((text) => Buffer.from(text)),
    ['"', '\\r\\n', ' ', '{}', 'null', '1e99', '\\u0000'],
  );
  await check(
    fc.asyncProperty(files, cuts, async (bytes, places) => {
      const problems = [];
      const listeners = { onLeftOut() {}, onDamage: (_, problem) => problems.push(problem) };
      const read = await readHar(Readable.from(cutUp(bytes, places)), () => Buffer.from('tea'), listeners).catch(
        (error) => assert.equal(error.name, 'Error', error.stack),
      );
      for (const problem of problems) assert.match(problem, /usable/);
      if (String(bytes) === AS_TOOLS_SAVE)
        assert.equal(read.entries.filter(({ requestFlaw }) => !requestFlaw).length, 4);
      for (const { exchange, requestFlaw } of read?.entries ?? []) {
        assertSendable(exchange);
        const stated = exchange.request.fields.find(({ key }) => key === 'content-length')?.value;
        if (!requestFlaw && /^\d+$/.test(stated)) assert.equal(exchange.request.body.length, Number(stated));
      }
    }),
  );
});

test('a damaged zip is refused, or gives its files unchanged', () => {
  const zip = zipOf({ 'a.har': AS_TOOLS_SAVE, b: 'tea' });
  return check(
    fc.asyncProperty(damaged([zip], ['\xff\xff\xff\xff', '\0', '../', 'PK\x05\x06']), async (bytes) => {
      const opened = await unzipHar(bytes).catch((error) => assert.equal(error.name, 'Error', error.stack));
      if (opened)
        assert.deepEqual([String(opened.har), String(opened.sideFiles('b') ?? 'tea')], [AS_TOOLS_SAVE, 'tea']);
    }),
  );
});

test('the first byte that is not UTF-8 is found, however the text is split', () =>
  check(
    fc.asyncProperty(
      damaged([Buffer.from('aé€😀\ufffdz'.repeat(3))], ['\xef\xbf', '\xf0', '\x80']),
      cuts,
      async (bytes, places) => {
        let valid = bytes.length;
        while (!isUtf8(bytes.subarray(0, valid))) valid--;
        const passed = [];
        let place: string | undefined;
        try {
          for await (const chunk of checkedUtf8(Readable.from(cutUp(bytes, places)), Error)) passed.push(chunk);
        } catch (error) {
          place = error.message.split(' ').at(-1);
        }
        assert.deepEqual(
          [Buffer.concat(passed).length, place],
          [valid, valid < bytes.length ? String(valid) : undefined],
        );
      },
    ),
  ));

const LOGS = [
  ...Object.entries(LOG_WRITERS).map(([name, { header = '', line }]) => [
    name,
    header + line('/a?x=1', new Date('2026-01-05T12:00:00.2Z'), 'b'),
  ]),
  ...Object.entries(PROXY_LOGS).map(([name, [lines]]) => [`${name}, in several lines`, lines.join('\n')]),
];

for (const [name, log] of LOGS) {
  test(`a damaged log gives whole requests, or none: ${name}`, () => {
    const tokens = [
      '\\x0d\\x0a',
      '\\u000a',
      '\\ud800',
      '%0d%0a',
      '\\n',
      '"',
      ' ',
      '\t',
      '\\',
      '99',
      'e999',
      '-',
      '{}',
      'null',
    ];
    return check(
      fc.property(mutated(fc.constant(log), tokens), (text) => {
        const parser = new LogParser([]);
        const requests = text.split('\n').flatMap((each) => parser.parse(each) ?? []);
        if (text === log) assert.notEqual(requests.length, 0);
        for (const logged of requests) assertSendable(toExchange(logged, 'a', logged.time?.ms ?? 1));
      }),
    );
  });
}
