import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate } from 'node:timers/promises';
import { LIMITS } from '../../../src/core/limits.ts';
import { newCounters, totals } from '../../../src/core/observe/counters.ts';
import { Receipt } from '../../../src/core/pipeline/admission.ts';
import { Branch } from '../../../src/core/pipeline/branch.ts';
import { Breaker } from '../../../src/core/pipeline/breaker.ts';
import { FanOut } from '../../../src/core/pipeline/fan-out.ts';
import { LIVE, replayMode } from '../../../src/core/pipeline/source-mode.ts';
import { createLimiter } from '../../../src/core/rules/limit.ts';
import { assertFields } from '../../support/fields.ts';
import { answerOf, copyOf, exchangeTo, holdingOutput, requestTo } from '../../support/pipeline.ts';

function branch(options = {}) {
  return new Branch({
    output: holdingOutput(),
    counters: newCounters('out'),
    accepts: () => true,
    limiter: createLimiter(undefined),
    maxBodyBytes: 100,
    shareBytes: 100_000,
    maxCopies: 4,
    source: LIVE,
    log: { once() {} },
    ...options,
  });
}

function offer(fanOut, count, bytes = 0, receipt = undefined) {
  for (let at = 0; at < count; at++) {
    const request = requestTo(`/${at}`, bytes);
    fanOut.admit(request, receipt)?.deliver({ id: `${at}`, nanoseconds: 1n, request });
  }
}

const targetsOf = ({ options }) => options.output.copies.map(({ exchange }) => exchange.request.target);
const lossesOf = ({ options }) => options.counters.losses;

test('a full output drops live copies, and the one beside it gets them all', () => {
  const [full, roomy] = [branch(), branch({ maxCopies: 10 })];
  offer(new FanOut([full, roomy]), 6);
  assertFields(totals(full.options.counters), { seen: 6, pending: 4, dropped: 2 });
  assert.equal(targetsOf(roomy).length, 6);
});

test('an output that holds nothing takes one copy, however small its share of memory', () => {
  const small = branch({ shareBytes: 1 });
  offer(new FanOut([small]), 2);
  assert.deepEqual([targetsOf(small), lossesOf(small)], [['/0'], { dropped_memory: 1 }]);
});

test('a replay drops nothing, and goes on once there is room for several', async () => {
  const slow = branch({ source: replayMode('files', false) });
  const fanOut = new FanOut([slow]);
  offer(fanOut, 5);
  const ready = fanOut.ready().then(() => 'ready');
  for (const copy of slow.options.output.copies.splice(0, 2)) copy.end();
  assert.equal(await Promise.race([ready, setImmediate('waiting')]), 'waiting');
  slow.options.output.copies.shift().end();
  assert.deepEqual([await ready, lossesOf(slow)], ['ready', {}]);
});

test('a request that no output wants is not admitted, and each says why', () => {
  const [ruled, limited] = [branch({ accepts: () => false }), branch({ limiter: () => 0 })];
  assert.equal(new FanOut([ruled, limited]).admit(requestTo()), undefined);
  assert.deepEqual([ruled, limited].map(lossesOf), [{ skipped_rule: 1 }, { skipped_limit: 1 }]);
});

test('split outputs take turns', () => {
  const pair = [branch({ splitGroup: 'a' }), branch({ splitGroup: 'a' })];
  offer(new FanOut(pair), 4);
  assert.deepEqual(pair.map(targetsOf), [
    ['/0', '/2'],
    ['/1', '/3'],
  ]);
});

test('a mirror and its baseline get the same random share', () => {
  const side = () =>
    branch({ sharesDraw: true, maxCopies: 200, shareBytes: 1e6, limiter: createLimiter({ percent: 50 }) });
  const [mirror, baseline] = [side(), side()];
  offer(new FanOut([mirror, baseline]), 200);
  assert.ok(targetsOf(mirror).length > 0 && targetsOf(mirror).length < 200);
  assert.deepEqual(targetsOf(mirror), targetsOf(baseline));
});

test('a body over the limit, and an output that throws, cost only that copy', () => {
  const broken = branch({ output: { send: assert.fail } });
  const fanOut = new FanOut([broken]);
  offer(fanOut, 1, 101);
  offer(fanOut, 1);
  assert.deepEqual(lossesOf(broken), { skipped_large: 1, failed_internal: 1 });
});

test('a copy ends once, and what is held at the close is dropped whatever becomes of it', async () => {
  const one = branch();
  offer(new FanOut([one]), 2);
  const [early, late] = one.options.output.copies;
  early.end();
  early.end('failed_closed');
  await one.close();
  late.end();
  assertFields(totals(one.options.counters), { seen: 2, sent: 1, failed: 0, dropped: 1, pending: 0 });
});

test('an input hears whether a stop came before its copy went out, or after', () => {
  const deliveryAfter = (act) => {
    const [one, heard] = [branch(), []];
    const receipt = new Receipt((delivery) => heard.push(delivery));
    offer(new FanOut([one]), 1, 0, receipt);
    receipt.release();
    act(one.options.output.copies[0]);
    return heard.join();
  };
  const beginAndStop = (copy) => [copy.begin(), copy.end('dropped_shutdown')];
  assert.deepEqual(
    [() => {}, (copy) => copy.end(), (copy) => copy.end('dropped_shutdown'), beginAndStop].map(deliveryAfter),
    ['', 'done', 'untried', 'interrupted'],
  );
});

test('a target that has stopped answering is left alone, until it answers', () => {
  const [breaker, next] = [new Breaker(0), holdingOutput()];
  const [refused, passed] = [copyOf(exchangeTo('/a')), copyOf(exchangeTo('/b'))];
  for (let count = 0; count < LIMITS.baselineTimeouts; count++) breaker.note('failed_timeout');
  breaker.before(next).send(refused);
  breaker.note(answerOf());
  breaker.before(next).send(passed);
  assert.deepEqual([refused.ends, next.copies], [['dropped_down'], [passed]]);
});
