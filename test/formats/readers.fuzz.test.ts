import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import zlib from 'node:zlib';
import fc from 'fast-check';
import { groupByConnection } from '../../src/fake/connections.ts';
import { decodeRecording } from '../../src/formats/gob/recording.ts';
import { formatNgrep, parseNgrep } from '../../src/formats/ngrep.ts';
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
