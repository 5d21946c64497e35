import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Schedule } from '../../../src/analysis/sessions/order/schedule.ts';

const NEVER = Number.POSITIVE_INFINITY;

/** Says whether the second copy goes while the first is unanswered, and whether it goes afterwards. */
function secondGoes(first, second) {
  const [schedule, gone] = [new Schedule(), new Set()];
  const slots = [
    { start: 0, end: 10, ...first },
    { start: 20, end: 30, ...second },
  ].map((own, at) => ({
    isWrite: false,
    sessions: [],
    needs: [],
    gives: [],
    othersDeadline: NEVER,
    ownDeadline: NEVER,
    go: () => gone.add(at),
    ...own,
  }));
  for (const slot of slots) schedule.add(slot);
  schedule.advance(1);
  const atOnce = gone.has(1);
  schedule.finish(slots[0]);
  schedule.advance(1);
  return [atOnce, gone.has(1)];
}

const CASES = {
  'reads of two sessions do not wait': [{ sessions: ['a'] }, { sessions: ['b'] }, true],
  'a read waits for the one before it in its session': [{ sessions: ['a'] }, { sessions: ['a'] }, false],
  'a read waits for an earlier write of any session': [{ isWrite: true }, {}, false],
  'a write waits for an earlier read of any session': [{}, { isWrite: true }, false],
  'writes that overlapped at the app overlap again': [{ isWrite: true, end: 25 }, { isWrite: true }, true],
  'a copy waits for the answer that gives its value': [{ end: 25, gives: [7] }, { needs: [7] }, false],
  'past its deadline, a copy no longer waits for others': [{ isWrite: true }, { othersDeadline: 0 }, true],
  'but still for its own session': [{ sessions: ['a'] }, { sessions: ['a'], othersDeadline: 0 }, false],
};

for (const [name, [first, second, goesAtOnce]] of Object.entries(CASES))
  test(name, () => assert.deepEqual(secondGoes(first, second), [goesAtOnce, true]));
