import assert from 'node:assert/strict';
import { test } from 'node:test';
import { record, recordingOf, SEPARATOR } from '../../support/files.ts';
import { readGor } from '../../support/gor.ts';

function summarise(text, maxBodyBytes) {
  const { records, damage } = readGor([Buffer.from(text)], maxBodyBytes);
  return [records.map(({ message }) => `${message.target ?? message.status} ${message.body}`.trim()), damage];
}

test('an absurd length, of a body or of a chunk, costs only its own record', () => {
  for (const framing of ['Content-Length: 99999999999\r\n\r\n', 'Transfer-Encoding: chunked\r\n\r\nffffffffff\r\n']) {
    const text = record(1, 1, 0, `PUT / HTTP/1.1\r\n${framing}body`) + recordingOf(['/a', '/b']);
    assert.deepEqual(summarise(text, 10), [['/a', '/b'], [0]]);
  }
});

test("a separator within a body's stated length is part of the body", () => {
  const body = `a${SEPARATOR}b`;
  const text = record(1, 1, 0, `PUT / HTTP/1.1\r\nContent-Length: ${Buffer.byteLength(body)}\r\n\r\n${body}`);
  assert.deepEqual(summarise(text), [[`/ ${body}`], []]);
});

test('an answer to HEAD and a 304 have no body, and one with no framing ends at the separator', () => {
  const sized = (status) => `HTTP/1.1 ${status} X\r\nContent-Length: 99999999999\r\n\r\n`;
  const records = [
    record(2, 1, 0, sized(200)),
    record(2, 2, 0, sized(304)),
    record(2, 3, 0, 'HTTP/1.0 200 OK\r\n\r\nrest'),
  ];
  assert.deepEqual(summarise(records.join('')), [['200', '304', '200 rest'], []]);
});

test("an older version's record, with a longer id and no latency, keeps its exact time", () => {
  const [{ nanoseconds }] = readGor([
    Buffer.from(`1 ${'a'.repeat(40)} 1439817879123456789\nGET / HTTP/1.1\r\n\r\n${SEPARATOR}`),
  ]).records;
  assert.equal(nanoseconds, 1439817879123456789n);
});

test('spare separators and blank lines cost nothing, even a byte at a time', () => {
  const bytes = Buffer.from(`${recordingOf(['/a'])}\n${SEPARATOR}${recordingOf(['/b'])}\n`);
  const { records, damage } = readGor([...bytes].map((byte) => Buffer.of(byte)));
  assert.deepEqual([records.length, damage], [2, []]);
});

test('a chunked answer to a HEAD that is not in the file has no body, even a byte at a time', () => {
  const bytes = Buffer.from(record(2, 1, 0, 'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n'));
  const { records, damage } = readGor([...bytes].map((byte) => Buffer.of(byte)));
  assert.deepEqual([records.length, damage], [1, []]);
});
