import assert from 'node:assert/strict';
import { test } from 'node:test';
import { toMilliseconds } from '../../../src/core/pipeline/exchange.ts';
import { nanosecondsNow } from '../../../src/proxy/tee/clock.ts';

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

test('stamps keep their order and most of their pace when the system clock is set back, until it has caught up', (t) => {
  let elapsedMs = 0;
  let offsetMs = 7_200_000;
  t.mock.method(performance, 'now', () => elapsedMs);
  t.mock.method(Date, 'now', () => Math.floor(performance.timeOrigin + elapsedMs + offsetMs));
  let lastMs = toMilliseconds(nanosecondsNow());
  offsetMs -= 1000;
  for (elapsedMs = 100; elapsedMs < 12_000; elapsedMs += 100) {
    const ms = toMilliseconds(nanosecondsNow());
    assert.ok(ms - lastMs > 89, `${ms - lastMs} ms passed after ${elapsedMs} ms`);
    lastMs = ms;
  }
  assert.ok(Math.abs(toMilliseconds(nanosecondsNow()) - Date.now()) < 5);
});
