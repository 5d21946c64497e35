import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate } from 'node:timers/promises';
import { makeField } from '../../../src/core/http/message.ts';
import { toNanoseconds } from '../../../src/core/pipeline/exchange.ts';
import { Turns } from '../../../src/core/pipeline/turns.ts';
import { copyOf, exchangeTo, holdingOutput } from '../../support/pipeline.ts';

/** Sends each line to two sides. Gives the rounds in which they go, where `open` ones never end. */
function roundsOf(order, lines, details = {}, meanwhile = () => {}) {
  const turns = new Turns(order);
  const sides = [holdingOutput(), holdingOutput()];
  const outputs = sides.map((side) => turns.before(side));
  for (const [at, line] of lines.entries()) {
    const [method, target] = line.split(' ');
    const { request, ...rest } = exchangeTo(target, 1);
    const exchange = { ...rest, request: { ...request, method }, nanoseconds: toNanoseconds(at * 10), latencyMs: 50 };
    Object.assign(exchange, details[target]);
    for (const output of outputs) output.send(copyOf(exchange));
  }
  meanwhile();
  const rounds = [];
  while (sides[0].copies.length > 0) {
    const [first, second] = sides.map(({ copies }) => copies.splice(0));
    const targets = (copies) => copies.map(({ original }) => original.request.target).join(' ');
    assert.equal(targets(second), targets(first));
    rounds.push(targets(first));
    for (const copy of first) if (copy.original.request.target !== '/open') copy.end();
    assert.deepEqual(sides[0].copies, [], 'a side went ahead of the other');
    for (const copy of second) if (copy.original.request.target !== '/open') copy.end();
  }
  return rounds;
}

const LINES = ['GET /a', 'GET /b', 'POST /c', 'POST /d', 'GET /e', 'GET /f'];

test('each order lets its own copies overlap, and is the same on all sides', () => {
  assert.deepEqual(roundsOf('concurrent', LINES), ['/a /b /c /d /e /f']);
  assert.deepEqual(roundsOf('writes alone', LINES), ['/a /b', '/c', '/d', '/e /f']);
  assert.deepEqual(roundsOf('one at a time', LINES), ['/a', '/b', '/c', '/d', '/e', '/f']);
});

test('an event stream holds nothing up, and a long poll only until it has stayed open here too', (t) => {
  t.mock.timers.enable({ apis: ['setTimeout', 'Date'] });
  const roundsBeside = (open, ms) =>
    roundsOf('writes alone', ['GET /open', 'POST /write', 'GET /read'], { '/open': open }, () =>
      t.mock.timers.tick(ms),
    );
  const stream = { kind: 'head', message: { status: 200, fields: [makeField('Content-Type', 'text/event-stream')] } };
  assert.deepEqual(roundsBeside({ response: stream }, 0), ['/open /write', '/read']);
  assert.deepEqual(roundsBeside({ latencyMs: 25_000 }, 1900), ['/open']);
  assert.deepEqual(roundsBeside({ latencyMs: 25_000 }, 2000), ['/open /write', '/read']);
  assert.deepEqual(roundsBeside({ latencyMs: 25_000, nanoseconds: toNanoseconds(-30_000) }, 2000), ['/open']);
});

test('in turn, one copy is under way at a time, and either side may be first', async () => {
  const [turns, sides] = [new Turns('in turn'), [holdingOutput(), holdingOutput()]];
  const outputs = sides.map((side) => turns.before(side));
  for (let at = 0; at < 40; at++) {
    const exchange = exchangeTo(`/${at}`, 1);
    for (const output of outputs) output.send(copyOf(exchange));
  }
  const firsts = new Set();
  for (let turn = 0; turn < 80; turn++) {
    await setImmediate();
    if (turn % 2 === 0) firsts.add(sides.findIndex(({ copies }) => copies.length > 0));
    const [copy, ...others] = sides.flatMap(({ copies }) => copies.splice(0));
    assert.deepEqual([copy.original.request.target, others], [`/${Math.floor(turn / 2)}`, []]);
    copy.end();
  }
  assert.equal(firsts.size, 2);
});
