import assert from 'node:assert/strict';
import fs from 'node:fs';
import { Readable } from 'node:stream';
import { test } from 'node:test';
import zlib from 'node:zlib';
import fc from 'fast-check';
import { groupByConnection } from '../../src/fake/connections.ts';
import { readLog } from '../../src/fake/recording-file.ts';
import { entryToExchange, parseLogLine } from '../../src/formats/access-log.ts';
import { toExchanges } from '../../src/formats/conversations.ts';
import { decodeRecording } from '../../src/formats/gob/recording.ts';
import { readHar } from '../../src/formats/har/read.ts';
import { formatHar } from '../../src/formats/har/write.ts';
import { formatNgrep, parseNgrep } from '../../src/formats/ngrep.ts';
import { parseRequestHead } from '../../src/http/head.ts';
import { joinMessage, requestHead } from '../../src/http/serialize.ts';
import { parseWholeMessage } from '../../src/http/whole-message.ts';
import { recording, SEPARATOR } from '../support/files.ts';
import { readGor } from '../support/gor.ts';
import { HTTP_TOKENS } from '../support/http-samples.ts';
import { check, cuts, cutUp, mutated } from '../support/properties.ts';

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

test('damaged HAR is read or refused, and gives only whole requests', async () => {
  const har = Buffer.from(
    JSON.stringify(JSON.parse(formatHar(toExchanges(await readLog(recording('shop_0.gor')), 0).slice(0, 2)))),
  );
  await check(
    fc.asyncProperty(
      damaged([har], ['"', '\\r\\n', ' ', '{}', 'null', '1e99', '\\u0000']),
      cuts,
      async (bytes, places) => {
        const listeners = { onLeftOut() {}, onNote() {}, onDamage: (_, problem) => assert.match(problem, /usable/) };
        const exchanges = await readHar(Readable.from(cutUp(bytes, places)), listeners).catch(
          (error) => assert.equal(error.name, 'Error', error.stack) ?? [],
        );
        exchanges.forEach(assertSendable);
      },
    ),
  );
});

test('a damaged line of an access log gives a whole request, or none', () => {
  const lines = [
    '192.0.2.1 - - [05/Jan/2026:12:00:00 +0100] "GET /a?x=1 HTTP/1.1" 200 612 "https://a.test/" "b"',
    '2026-01-05T12:00:00.200000+00:00 heroku[router]: at=info method=GET path="/b" host=shop.test status=200 service=18ms',
  ];
  return check(
    fc.property(mutated(fc.constantFrom(...lines), ['\\x0d\\x0a', '\\n', '"', ' ', '\\', '99']), (line) => {
      const entry = parseLogLine(line);
      if (lines.includes(line)) assert.ok(entry);
      if (entry) assertSendable(entryToExchange(entry, 'a'));
    }),
  );
});
