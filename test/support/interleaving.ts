import assert from 'node:assert/strict';
import { LIMITS } from '../../src/core/limits.ts';
import { boardUser } from './board.ts';
import { follower } from './following.ts';
import { numbered } from './network.ts';

export const USERS = 8;
// As on loopback, where several exchanges may begin and end within a millisecond.
const TURN_MS = 1 / 64;
// Live traffic is spread out, so that copies go while more exchanges come.
const SLOWER = 8;
const LAST_MS = 500;

/** Lets the users take turns at random, so that their exchanges overlap. Gives those in the order in which they began. */
export function trafficOf(app, random) {
  const users = numbered(USERS, 'user').map((name) => ({ steps: boardUser(name, random) }));
  const exchanges = [];
  for (let now = 0; users.length > 0; now += TURN_MS) {
    const user = users[random(users.length)];
    const { exchange } = user;
    if (exchange && !exchange.answer) exchange.answer = app.answer(exchange.request, exchange.start);
    else if (exchange && !exchange.end) exchange.end = now;
    else {
      const { value: request, done } = user.steps.next(exchange?.answer);
      user.exchange = { request, start: now };
      if (done) users.splice(users.indexOf(user), 1);
      else exchanges.push(user.exchange);
    }
  }
  return exchanges;
}

/**
 * The mirror takes the copies that it has, and answers them, in an order of its own. `onRun` follows each copy.
 * With a `clock` the traffic is live: each exchange comes when it has ended, and `clock.now` is moved on.
 */
export function mirrorTo(mirror, traffic, { random, onRun, clock }) {
  const run = follower({ source: clock ? 'live' : 'files' });
  const exchanges = clock ? traffic.toSorted((one, other) => one.end - other.end) : [...traffic];
  for (let unanswered = exchanges.length; unanswered > 0; ) {
    if (exchanges.length > 0 && (run.released.length === 0 || random(2))) {
      const { request, answer, start, end } = exchanges.shift();
      if (clock) clock.now = end * SLOWER;
      run.follow(request, answer, start, end - start);
    } else if (run.released.length > 0) {
      const at = random(run.released.length);
      const copy = run.released[at];
      if (copy.answer) {
        run.answer(...run.released.splice(at, 1), copy.answer);
        unanswered--;
      } else {
        copy.answer = mirror.answer(copy);
        onRun(copy);
      }
    } else {
      assert.ok(clock && clock.now < LAST_MS, `${unanswered} copies were never let go`);
      clock.now += LIMITS.liveSortMs;
      run.advance();
    }
  }
}
