import assert from 'node:assert/strict';
import { test } from 'node:test';
import { toMilliseconds } from '../../src/pipeline/exchange.ts';
import { nanosecondsNow } from '../../src/tee/clock.ts';

for (const offsetMs of [0, 4.5, 8.5, 3_600_000.5]) {
  test(`stamps follow a system clock that is set ${offsetMs} ms ahead, and never go back`, (t) => {
    let elapsedMs = 0;
    const systemMs = () => performance.timeOrigin + elapsedMs + offsetMs;
    t.mock.method(performance, 'now', () => elapsedMs);
    t.mock.method(Date, 'now', () => Math.floor(systemMs()));
    let last = 0n;
    for (; elapsedMs < 10; elapsedMs += 0.1) {
      const stamp = nanosecondsNow();
      assert.ok(stamp > last, `it went back after ${elapsedMs} ms`);
      assert.ok(Math.abs(toMilliseconds(stamp) - systemMs()) < 5);
      last = stamp;
    }
  });
}
