import assert from 'node:assert/strict';
import { test } from 'node:test';
import { addCosts, tallyOfPair } from '../../../src/analysis/cost/cost-tally.ts';
import { GAPS_IN_TURN, GAPS_UNDER_TRAFFIC, judgeCost } from '../../../src/analysis/cost/judge.ts';
import { judgeMemory } from '../../../src/analysis/cost/memory.ts';
import { parseAcceptLine } from '../../../src/analysis/report/gate/accept-line.ts';
import { Accepts } from '../../../src/analysis/report/gate/accepts.ts';
import { MB } from '../../../src/core/limits.ts';
import { json, verdictOn } from '../../support/verdict.ts';

const SHARE = 0.2;

/** Seeded draws from the normal distribution. */
function normals(seed) {
  let state = seed;
  const uniform = () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
  return () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
}

/** Each verdict on a route of 50 ms with 20% noise, when it is looked at after every pair. */
function verdictsOn(draw, { ratio, second, pairs, tests = 1, share = SHARE, ms = 50 }) {
  const [tally, verdicts] = [{}, new Set()];
  const spent = (times) => ({ latency: times && ms * times * Math.exp(0.2 * draw()) });
  for (let pair = 0; pair < pairs; pair++) {
    addCosts(tally, tallyOfPair(spent(ratio), spent(1), spent(second)));
    verdicts.add(judgeCost(tally.latency, share, GAPS_IN_TURN.latency, tests).verdict);
  }
  return verdicts;
}

function countRuns(runs, isSo) {
  const draw = normals(7);
  return Array.from({ length: runs }, () => isSo(draw)).filter(Boolean).length;
}

test('the same code gives at most one false alarm in 100 runs, however often it is looked at', () => {
  // Two processes differ by about 3%. Then the worst case: each route is just at what must be proven.
  for (const ratioOf of [(draw) => Math.exp(0.03 * draw()), () => 1 + SHARE / 2]) {
    const alarms = countRuns(200, (draw) =>
      [1, 2, 3].some(() => verdictsOn(draw, { ratio: ratioOf(draw), pairs: 80, tests: 3 }).has('slower')),
    );
    assert.ok(alarms <= 2, `${alarms} false alarms`);
  }
});

test('half as long again is found, and never called no slower', () => {
  const isFound = (verdicts) => verdicts.has('slower') && !verdicts.has('no slower');
  assert.equal(
    countRuns(100, (draw) => isFound(verdictsOn(draw, { ratio: 1.5, pairs: 120, tests: 30 }))),
    100,
  );
});

test('each verdict needs its proof, and a gap under 2 ms is none', () => {
  const last = (options) => [...verdictsOn(normals(7), { pairs: 200, ...options })].at(-1);
  assert.equal(last({ ratio: 9, pairs: 9 }), 'undecided');
  assert.equal(last({ ratio: 1 }), 'no slower');
  assert.equal(last({ ratio: 0.5 }), 'faster');
  assert.equal(last({ ratio: 2, ms: 1 }), 'no slower');
  assert.equal(last({ ratio: 4, ms: 1 }), 'slower');
});

test('a mirror that differs no more than two baselines do is undecided', () => {
  const verdicts = (second) => [...verdictsOn(normals(7), { ratio: 1.5, second, pairs: 200 })];
  assert.deepEqual([verdicts(1.5), verdicts(1)], [['undecided'], ['undecided', 'slower']]);
});

for (const [name, mirror, verdict, isGrowing] of [
  ['a leak', (at) => 100 + at * 5, 'more', true],
  ['a larger cache', () => 200, 'more', false],
  ['40 MB more', () => 140, 'no more', false],
  ['garbage that is collected', (at) => 100 + (at % 3) * 100, 'no more', false],
  ['a rise at the very end', (at) => (at === 39 ? 300 : 100), 'undecided', false],
]) {
  test(`${name} is ${verdict}`, () => {
    const memory = judgeMemory(
      Array.from({ length: 40 }, (_, at) => [at, 100 * MB, mirror(at) * MB]),
      SHARE,
    );
    assert.deepEqual([memory.verdict, memory.isGrowing], [verdict, isGrowing]);
  });
}

const timed = (count, request, { report, ...settings } = {}) =>
  verdictOn(Array(count).fill([json(1), json(1), request]), {
    report: { costLimit: () => ({ share: 0.5, leastGaps: GAPS_UNDER_TRAFFIC }), ...report },
    ...settings,
  });

for (const [count, request, expected] of [
  [13, { ms: 80 }, ['(latency) changed']],
  [12, { ms: 80 }, []],
  [40, { ms: 30 }, []],
  [40, { ms: 80, baseline: json(1) }, []],
  [40, { ms: 80, baseline: 'missing' }, []],
]) {
  test(`${count} copies with ${JSON.stringify(request)} against the app's 10 ms give ${expected.length} finding`, async () => {
    assert.deepEqual((await timed(count, request, { hasBaseline: 'baseline' in request })).findings, expected);
  });
}

test('an accepted cost passes up to its ratio and the share again', async () => {
  const [line] = (await timed(20, { ms: 80 })).report.routes[0].findings[0].accept;
  assert.match(line, /^GET \/ \| \(latency\) \| changed \| 1x -> 8(?:\.\d+)?x$/);
  const report = { accepts: new Accepts([parseAcceptLine(line)]) };
  const findingsAt = async (ms) => (await timed(20, { ms }, { report })).findings;
  assert.deepEqual([await findingsAt(115), await findingsAt(125)], [[], ['(latency) changed']]);
});
