import assert from 'node:assert/strict';
import { test } from 'node:test';
import { makeField } from '../../src/core/http/message.ts';
import { failureOf } from '../../src/load/failure.ts';
import { nextRate } from '../../src/load/search.ts';
import { summarizeLoad } from '../../src/load/summary.ts';
import { pauseFor, timetableOf } from '../../src/load/timetable.ts';

const visitOf = (name, length, gapMs) =>
  Array.from({ length }, (_, at) => ({ route: `${name}${at}`, start: at * gapMs }));

test("from the warm-up's end, any stretch has the recording's mix, also of visits that took an hour", () => {
  const visits = [visitOf('long', 20, 180_000), ...Array(10).fill(visitOf('lone', 1, 0)), visitOf('short', 10, 1000)];
  const pauseMs = pauseFor(visits, 10_000, 5, 1000);
  const { seats, rampTurns, isMixSkewed } = timetableOf(visits, 2000, pauseMs, 10_000);
  assert.deepEqual([pauseMs, isMixSkewed], [250, false]);
  const counts = {};
  for (let turn = 0; turn < rampTurns + seats.length; turn++) {
    const seat = seats[turn % seats.length];
    if (seat.idleTurns-- > 0) continue;
    const { route } = visits[seat.visit][seat.line];
    if (turn >= rampTurns) counts[route] = (counts[route] ?? 0) + 1;
    if (++seat.line === visits[seat.visit].length)
      Object.assign(seat, { visit: (seat.visit + 1) % visits.length, line: 0 });
  }
  for (const { route } of visits.flat()) {
    const expected = (seats.length * (route === 'lone0' ? 10 : 1)) / 40;
    assert.ok(Math.abs(counts[route] - expected) <= 3, `${route}: ${counts[route]} for ${expected}`);
  }
});

test('a slow target gets longer pauses, and a visit that cannot fit is named', () => {
  const visits = [visitOf('a', 1000, 1)];
  assert.deepEqual([pauseFor(visits, 30_000, 50, 1000), pauseFor(visits, 30_000, 900, 1000)], [200, 1000]);
  assert.equal(timetableOf(visits, 100, 200, 30_000).isMixSkewed, true);
});

test('the search ends within 15% of any limit, and gives up under one request a second', () => {
  for (const limit of [0.5, 1, 1.2, 3, 9.9, 49, 80, 1234, 50_000]) {
    const steps = [];
    for (let asked = nextRate(steps, 20); asked !== undefined && steps.length < 30; asked = nextRate(steps, 20))
      steps.push({ asked, passed: asked <= limit });
    const held = Math.max(0, ...steps.filter(({ passed }) => passed).map(({ asked }) => asked));
    assert.ok(steps.length < 20 && (limit < 1 ? held === 0 : held * 1.15 >= limit), `${held} for ${limit}`);
  }
});

test('one step that fails by a hiccup does not end the search, and the report still names it', () => {
  const steps = [];
  for (let asked = nextRate(steps, 9); asked !== undefined; asked = nextRate(steps, 9)) {
    const passed = asked <= 30 && steps.length > 0;
    steps.push({ asked, passed, result: passed ? 'passed' : 'latency', routes: [{ route: 'GET /' }] });
  }
  const limit = Math.max(...steps.filter(({ passed }) => passed).map(({ asked }) => asked));
  assert.ok(limit * 1.15 >= 30, String(limit));
  const recorded = { requests: 1, visits: 1, leftOut: {} };
  const report = { outputs: [{ limit, steps }], recorded, findsLimit: true, isWhole: true, maxLatencyMs: 1000 };
  assert.match(summarizeLoad(report).details, /^At 3\d a second GET \/ gave way.* also failed a step at 9 a second/);
});

test('a failure is no answer, another class of status, or a redirect to another route', () => {
  const head = (status, location) => status && { status, fields: location ? [makeField('Location', location)] : [] };
  const fails = (own, recorded, body = 'whole') =>
    failureOf({ response: head(...own), body }, head(...recorded)) !== undefined;
  for (const [own, recorded, expected] of [
    [[201], [200], false],
    [[200], [304], false],
    [[404], [], false],
    [[503], [], true],
    [[200], [302, '/'], true],
    [[302, '/login'], [200], true],
    [[302, '/login'], [302, '/orders/7'], true],
    [[302, 'http://next.test/orders/81?a'], [303, '/orders/7'], false],
    [[302, '/posts/hello-2'], [302, '/posts/hello'], false],
    [[302, '/account/login'], [302, '/account/log'], true],
  ])
    assert.equal(fails(own, recorded), expected, JSON.stringify([own, recorded]));
  assert.ok(fails([200], [200], 'cut') && failureOf('failed_timeout', undefined));
});
