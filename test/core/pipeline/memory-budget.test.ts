import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { MemoryBudget } from '../../../src/core/pipeline/memory-budget.ts';
import { check } from '../../support/properties.ts';

const CAPACITY = 10;

test('when a budget is full, whoever has been silent longest gives way', () => {
  const holds = fc.array(fc.tuple(fc.nat(4), fc.nat(CAPACITY)), { size: 'medium' });
  return check(
    fc.property(holds, (steps) => {
      const [budget, evicted, held, expected] = [new MemoryBudget(CAPACITY), [], new Map(), []];
      const holders = [0, 1, 2, 3, 4].map((number) => ({ evict: () => evicted.push(number) }));
      for (const [number, bytes] of steps) {
        budget.hold(holders[number], bytes);
        held.delete(number);
        if (bytes > 0) held.set(number, bytes);
        for (const oldest of held.keys()) {
          if ([...held.values()].reduce((sum, each) => sum + each) <= CAPACITY) break;
          held.delete(oldest);
          expected.push(oldest);
        }
      }
      assert.deepEqual(evicted, expected);
    }),
  );
});
