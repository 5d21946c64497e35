import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { SideJoin } from '../../../src/copy-process/parent/side-join.ts';
import { LIVE, replayMode } from '../../../src/core/pipeline/source-mode.ts';
import { answerOf, copyOf, exchangeTo, holdingOutput } from '../../support/pipeline.ts';
import { check } from '../../support/properties.ts';

const SIDES = { next: ['first', 'second'], other: ['second'], first: [], second: [] };

function joining(source, shareBytes) {
  const compared = [];
  const nameOf = (answered) => answered?.side.output ?? 'none';
  const compare = (mirror, baselines) =>
    compared.push(`${mirror.copy.original.id} ${nameOf(mirror)}: ${baselines.map(nameOf).join(' ')}`);
  const join = new SideJoin({ source, shareBytes, compare });
  /** Sends the exchange to these sides. Gives what ends one side's copy, with or without an answer. */
  const send = (exchange, names) => {
    const sent = names.map((output) => {
      const [side, next] = [{ output, baselines: SIDES[output] }, holdingOutput()];
      join.before(next, side).send(copyOf(exchange));
      return { side, copy: next.copies[0] };
    });
    return (name, result) => {
      const own = sent[names.indexOf(name)];
      if (result) join.add({ ...own, result });
      own.copy.end();
    };
  };
  return { join, send, compared };
}

test('in any order, each answer of a mirror is compared once, with each of its baselines that answers', () => {
  const names = Object.keys(SIDES);
  const order = fc.shuffledSubarray(names, { minLength: names.length });
  return check(
    fc.property(order, fc.subarray(names), (ending, answering) => {
      const { join, send, compared } = joining(replayMode('files', false), 1);
      const end = send(exchangeTo('/a'), names);
      for (const name of ending) end(name, answering.includes(name) && answerOf());
      const expected = answering
        .filter((name) => SIDES[name].length > 0)
        .map((name) => `/a ${name}: ${SIDES[name].map((own) => (answering.includes(own) ? own : 'none')).join(' ')}`);
      assert.deepEqual([compared.sort(), join.ready()], [expected, undefined]);
    }),
  );
});

test('a replay waits for room, and gives up on no baseline', async () => {
  const { join, send, compared } = joining(replayMode('files', false), 1000);
  const end = send(exchangeTo('/a'), ['other', 'second']);
  end('other', answerOf(200, 5000));
  const ready = join.ready();
  assert.deepEqual([ready instanceof Promise, compared], [true, []]);
  end('second', answerOf());
  await ready;
  assert.deepEqual(compared, ['/a other: second']);
});

test('live, a full join gives up on an asset before an older page', () => {
  const { send, compared } = joining(LIVE, 10_000);
  const ends = ['/page', '/app.js'].map((target) => send(exchangeTo(target), ['other', 'second']));
  for (const end of ends) end('other', answerOf(200, 5000));
  for (const end of ends) end('second', answerOf());
  assert.deepEqual(compared, ['/app.js other: none', '/page other: second']);
});
