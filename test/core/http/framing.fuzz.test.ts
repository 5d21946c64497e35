import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import {
  copiedFrom,
  HTTP_TOKENS,
  requests,
  requestsByNode,
  response,
  responseByNode,
  responsesFrom,
} from '../../support/http-samples.ts';
import { check, cuts, cutUp, mutated } from '../../support/properties.ts';

// We take any method and any target that has no space. node:http refuses some, which is no matter of framing.
const NOT_FRAMING = ['HPE_INVALID_METHOD', 'HPE_INVALID_URL', 'HPE_INVALID_CONSTANT'];
// As in `GET */a`. node:http takes such a target, which no mirror could be asked for.
const STAR_AND_MORE = /^\S+ \*./;
const damaged = (samples) => mutated(samples, HTTP_TOKENS).map((text) => Buffer.from(text, 'latin1'));

test('every undamaged request and response is framed, however it is cut up', () =>
  check(
    fc.asyncProperty(requests, response, cuts, async (asked, answered, places) => {
      const [requestBytes, responseBytes] = [asked, answered].map((text) => Buffer.from(text, 'latin1'));
      const { messages } = await requestsByNode(requestBytes);
      assert.ok(messages.length > 0);
      assert.deepEqual(copiedFrom(cutUp(requestBytes, places)), messages);
      const final = responsesFrom(cutUp(responseBytes, places)).filter(({ start }) => start >= 200);
      assert.deepEqual([final.length, final], [1, (await responseByNode(responseBytes)).messages]);
    }),
  ));

async function assertFramedAsByNode(bytes, places = []) {
  const copied = copiedFrom(cutUp(bytes, places));
  assert.deepEqual(copied, copiedFrom([bytes]));
  const { messages, refusal } = await requestsByNode(bytes);
  const copyable = messages.filter(({ start }) => !STAR_AND_MORE.test(start));
  const comparable = NOT_FRAMING.includes(refusal) ? copied.slice(0, copyable.length) : copied;
  const sample = `${refusal} ${JSON.stringify(bytes.toString('latin1'))}`;
  assert.deepEqual(comparable, copyable.slice(0, copied.length), sample);
}

test('no request is copied that node:http would frame differently', () =>
  check(fc.asyncProperty(damaged(requests), cuts, assertFramedAsByNode)));

test('a request for `*/a` is left out, and the next one on its connection is copied', async () => {
  const bytes = Buffer.from('GET */a HTTP/1.1\r\n\r\nGET /b HTTP/1.1\r\n\r\n');
  assert.deepEqual(
    copiedFrom([bytes]).map(({ start }) => start),
    ['GET /b'],
  );
  await assertFramedAsByNode(bytes);
});

test('a response that both accept is framed as node:http frames it', () =>
  check(
    fc.asyncProperty(damaged(response), cuts, async (bytes, places) => {
      const found = responsesFrom(cutUp(bytes, places));
      assert.deepEqual(found, responsesFrom([bytes]));
      const [ours, theirs] = [found.find(({ start }) => start >= 200), (await responseByNode(bytes)).messages[0]];
      if (ours && theirs) assert.deepEqual(ours, theirs);
    }),
  ));
