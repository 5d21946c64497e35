import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { LIMITS } from '../../../src/core/limits.ts';
import {
  copiedFrom,
  requests,
  requestsByNode,
  response,
  responseByNode,
  responsesFrom,
} from '../../support/http-samples.ts';
import { check } from '../../support/properties.ts';

const latin1 = (text) => Buffer.from(text, 'latin1');
const startsOf = (text) => copiedFrom([latin1(text)]).map(({ start }) => start);

for (const [name, samples, ours, theirs] of [
  ['requests', requests, copiedFrom, requestsByNode],
  ['responses', response, responsesFrom, responseByNode],
]) {
  test(`${name} are framed as node:http frames them, at every split`, () =>
    check(
      fc.asyncProperty(samples.map(latin1), async (bytes) => {
        const { messages, refusal } = await theirs(bytes);
        assert.ok(messages.length > 0 && !refusal, refusal);
        for (let at = 0; at < bytes.length; at++)
          assert.deepEqual(ours([bytes.subarray(0, at), bytes.subarray(at)]), messages);
        assert.deepEqual(ours([...bytes].map((byte) => Buffer.of(byte))), messages);
      }),
    ));
}

const CHUNKED = 'POST / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n';
const AMBIGUOUS = {
  'two lengths': 'POST / HTTP/1.1\r\nContent-Length: 0\r\nContent-Length: 0\r\n\r\n',
  'a length and chunks': 'POST / HTTP/1.1\r\nContent-Length: 5\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n',
  'a signed length': 'POST / HTTP/1.1\r\nContent-Length: +0\r\n\r\n',
  'a tab after the length': 'POST / HTTP/1.1\r\nContent-Length: 0\t\r\n\r\n',
  'a space before the colon': 'POST / HTTP/1.1\r\nContent-Length : 0\r\n\r\n',
  'a folded header': 'GET / HTTP/1.1\r\nA: b\r\n c\r\n\r\n',
  'a bare line feed': 'GET / HTTP/1.1\nA: b\r\n\r\n',
  'another coding': 'POST / HTTP/1.1\r\nTransfer-Encoding: gzip, chunked\r\n\r\n0\r\n\r\n',
  'chunks in HTTP/1.0': 'POST / HTTP/1.0\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n',
  'a chunk longer than its size': `${CHUNKED}1\r\nab\r\n0\r\n\r\n`,
  'a length in a trailer': `${CHUNKED}0\r\nContent-Length: 1\r\n\r\n`,
  'a Connection header in a trailer': `${CHUNKED}0\r\nConnection: close\r\n\r\n`,
  'a head over the limit': `GET / HTTP/1.1\r\nA: ${'b'.repeat(LIMITS.headBytes)}\r\n\r\n`,
};

for (const [name, text] of Object.entries(AMBIGUOUS)) {
  test(`nothing is copied from ${name} on`, () => {
    assert.deepEqual(startsOf(`GET /before HTTP/1.1\r\n\r\n${text}GET /after HTTP/1.1\r\n\r\n`), ['GET /before']);
  });
}

test('any method is copied, and nothing after a request that closes its connection', () => {
  for (const name of ['Connection', 'Proxy-Connection']) {
    assert.deepEqual(startsOf(`BREW /pot HTTP/1.1\r\n${name}: close\r\n\r\nGET / HTTP/1.1\r\n\r\n`), ['BREW /pot']);
  }
});
