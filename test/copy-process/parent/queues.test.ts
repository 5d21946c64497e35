import assert from 'node:assert/strict';
import { test } from 'node:test';
import { pack } from '../../../src/copy-process/messages.ts';
import { CompareQueue } from '../../../src/copy-process/parent/compare-queue.ts';
import { FollowedCopies } from '../../../src/copy-process/parent/followed-output.ts';
import { GapCounter } from '../../../src/copy-process/parent/gap-counter.ts';
import { LIMITS } from '../../../src/core/limits.ts';
import { newCounters } from '../../../src/core/observe/counters.ts';
import { LIVE, replayMode } from '../../../src/core/pipeline/source-mode.ts';
import { answerOf, copyOf, exchangeTo, heldJobs, holdingOutput, requestTo } from '../../support/pipeline.ts';

const MIRROR = { output: 'next', baselines: [], isReported: true, isJoined: false, timeoutMs: 5000, connections: 2 };

function queues(source = LIVE) {
  const [supervisor, tallies] = [heldJobs(), []];
  const gapCounter = new GapCounter(supervisor, (tally) => tallies.push(tally));
  const queue = new CompareQueue({ supervisor, source, gapCounter, shareBytes: 20_000 });
  const leftOut = () => {
    gapCounter.flush();
    return tallies.reduce((sum, { uncompared }) => sum + uncompared['too_many next'], 0);
  };
  return { supervisor, jobs: supervisor.jobs, gapCounter, queue, leftOut };
}

const answer = (queue, status) => queue.add(MIRROR, copyOf(exchangeTo('/', 8000)), answerOf(status, 8000));

test('in a live rush a wrong status is still compared, without bodies, and the rest is counted', () => {
  const { queue, jobs, leftOut } = queues();
  for (const status of [200, 200, 500]) answer(queue, status);
  assert.deepEqual(
    jobs.map(({ exchange, mirror: { result } }) => [result.response.status, result.body, exchange.response.kind]),
    [
      [200, 'whole', 'whole'],
      [500, 'unkept', 'too large'],
    ],
  );
  assert.equal(leftOut(), 1);
});

test('a replay has every answer compared whole, and waits until they are done', async () => {
  const { queue, jobs, leftOut } = queues(replayMode('files', false));
  for (const status of [200, 200, 200]) answer(queue, status);
  const ready = queue.ready();
  assert.deepEqual([ready instanceof Promise, jobs.length], [true, 3]);
  for (const { done } of jobs) done(undefined, false);
  await ready;
  assert.equal(leftOut(), 0);
});

test('a comparison that the copy process could not do is counted, and a copy that we lost is not compared', () => {
  const { queue, jobs, leftOut } = queues();
  queue.add(MIRROR, copyOf(exchangeTo('/')), 'dropped_queue');
  answer(queue, 200);
  jobs[0].done(undefined, true);
  assert.deepEqual([jobs.length, leftOut()], [1, 1]);
});

test('an answer whose ticket a new copy process does not know is sent again, whole', () => {
  const { queue, jobs } = queues();
  queue.addAnswered(MIRROR, 7, copyOf(exchangeTo('/')), answerOf(500));
  jobs[0].done('unknown ticket', false);
  assert.deepEqual([jobs[1].type, jobs[1].mirror.result.response.status], ['compare', 500]);
});

test('a missed copy that a costly filter would have left out is taken back', () => {
  const { gapCounter, jobs } = queues();
  let unwanted = 0;
  for (const result of ['skipped_rule', undefined]) {
    gapCounter.add('next', 'dropped_queue', { request: requestTo() }, () => unwanted++);
    jobs.at(-1).done(result, false);
  }
  assert.equal(unwanted, 1);
});

function following(t, targets) {
  const { supervisor, jobs, queue } = queues();
  const options = { compared: MIRROR, supervisor, compareQueue: queue, counters: newCounters('next'), log: {} };
  const [followed, mirror] = [new FollowedCopies(options), holdingOutput()];
  const output = followed.before(mirror);
  t.after(() => output.close());
  const copies = targets.map((target) => copyOf(exchangeTo(target)));
  for (const copy of copies) output.send(copy);
  const [child] = supervisor.listeners;
  const doJobs = () =>
    jobs.splice(0).map(({ done, ticket }) => {
      done(undefined, false);
      return ticket;
    });
  const release = (ticket) =>
    child.onMessage({
      tallies: [],
      spareRoutes: [],
      releases: [{ output: 'next', ticket, prepared: { request: pack(requestTo()) } }],
    });
  return { followed, mirror, copies, doJobs, release, die: child.onLost };
}

test('after a death, waiting copies are handed over again, and go only once those under way are answered', (t) => {
  const { followed, mirror, doJobs, release, die } = following(t, ['/a', '/b', '/c']);
  doJobs();
  release(1);
  die();
  assert.deepEqual(doJobs(), [2, 3]);
  release(2);
  assert.equal(mirror.copies.length, 1);
  followed.answered(mirror.copies[0], answerOf());
  assert.deepEqual(
    mirror.copies.map(({ original }) => original.id),
    ['/a', '/b'],
  );
});

test('a copy that keeps killing the copy process is given up, and the next one is not', (t) => {
  const { copies, doJobs, die } = following(t, ['/a', '/b']);
  for (let deaths = 0; deaths < LIMITS.copyProcessDeaths; deaths++) {
    doJobs();
    die();
  }
  assert.deepEqual([copies[0].ends, copies[1].ends, doJobs()], [['failed_internal'], [], [2]]);
});
