import assert from 'node:assert/strict';
import { Writable } from 'node:stream';
import { test } from 'node:test';
import fc from 'fast-check';
import { JobReader, writeJobs } from '../../src/copy-process/job-pipe.ts';
import { bytes, check, cuts, cutUp } from '../support/properties.ts';

const record = (fields) => fc.record(fields, { noNullPrototype: true });
const text = fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('same', 'body', '\ud800', '\xff\0'));
const message = record({ lines: text, target: text, body: bytes({ maxLength: 40 }) });
const exchange = record({
  id: text,
  nanoseconds: fc.bigInt(),
  request: message,
  latencyMs: fc.nat().map((us) => us / 1000),
});
const job = fc.oneof(
  record({ type: fc.constant('follow'), output: text, exchange }),
  record({ type: fc.constant('answered'), result: record({ response: message, body: fc.constant('whole') }) }),
  record({ type: fc.constant('calls'), mirrorCalls: fc.array(record({ request: message }), { maxLength: 2 }) }),
  record({ type: fc.constant('ping') }),
);

function written(...batches) {
  const pieces = [];
  const write = (piece, _, done) => {
    pieces.push(piece);
    done();
  };
  const pipe = new Writable({ write });
  for (const jobs of batches) writeJobs(pipe, jobs);
  return Buffer.concat(pieces);
}

function read(pieces) {
  const batches = [];
  const reader = new JobReader((jobs) => batches.push(jobs));
  for (const piece of pieces) {
    reader.push(piece);
    // As the next read into the same buffer would.
    piece.fill(0);
  }
  return batches;
}

test('jobs arrive as they were sent, however the pipe cuts them', () =>
  check(
    fc.property(fc.array(fc.array(job, { maxLength: 4 }), { maxLength: 3 }), cuts, (batches, places) =>
      assert.deepEqual(read(cutUp(written(...batches), places)), batches),
    ),
    { cost: 4 },
  ));

test('an exchange that a mirror and its baseline share crosses once, and arrives as one', () => {
  const request = { lines: '', body: Buffer.from('name=kettle') };
  const shared = { id: 'first', nanoseconds: 1n, request };
  const other = { id: 'other', nanoseconds: 2n, request: { ...request } };
  const jobs = [{ exchange: shared }, { exchange: shared }, { exchange: other }, { exchange: other }];
  const wire = written(jobs);
  assert.deepEqual(wire.toString('latin1').match(/first|other|kettle/g), ['first', 'other', 'kettle']);
  const [arrived] = read([wire]);
  assert.deepEqual(arrived, jobs);
  assert.equal(arrived[0].exchange, arrived[1].exchange);
});
