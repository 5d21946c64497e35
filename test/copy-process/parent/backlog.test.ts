import assert from 'node:assert/strict';
import { test } from 'node:test';
import { SpareReads } from '../../../src/copy-process/child/spare-reads.ts';
import { Backlog } from '../../../src/copy-process/parent/backlog.ts';
import { makeField } from '../../../src/core/http/message.ts';
import { exchangeTo } from '../../support/pipeline.ts';

function backlogAt(fills, comparing = 0) {
  const backlog = new Backlog(() => comparing);
  const baselines = { next: ['old'], other: ['old'], old: [] };
  for (const [output, fill] of Object.entries(fills)) backlog.add({ output, baselines: baselines[output] }, () => fill);
  backlog.noteSpare('/page/:id', true);
  return backlog;
}

function exchangeFor(line, setCookie) {
  const [method, target] = line.split(' ');
  const { request, response, ...rest } = exchangeTo(target, 1);
  const fields = setCookie ? [makeField('Set-Cookie', setCookie)] : [];
  return {
    ...rest,
    request: { ...request, method, fields: [makeField('Cookie', 'sid=1')] },
    response: { ...response, message: { ...response.message, fields } },
  };
}

test('as an output fills, spare reads go first, then new sessions, then all reads, and never a write', () => {
  const leftOutAt = (fill) => {
    const backlog = backlogAt({ next: fill });
    const leaves = (...exchange) => backlog.leavesOut('next', exchangeFor(...exchange), 0);
    const cases = {
      spare: leaves('GET /page/7'),
      renewing: leaves('GET /page/7', 'sid=2'),
      sessions: backlog.handoverOf('next', exchangeFor('POST /login'), 0).isBehind,
      form: leaves('GET /form'),
      beginning: leaves('GET /page/7', 'other=2'),
      write: leaves('POST /page/7'),
    };
    return Object.keys(cases)
      .filter((name) => cases[name])
      .join(' ');
  };
  assert.deepEqual([0.4, 0.55, 0.7, 0.95].map(leftOutAt), [
    '',
    'spare renewing',
    'spare renewing sessions',
    'spare renewing sessions form beginning',
  ]);
});

test('a baseline takes what any of its mirrors does, and a slow mirror costs another nothing', () => {
  const leaving = (fills, comparing, clone = 0) => {
    const [backlog, exchange] = [backlogAt(fills, comparing), exchangeFor('GET /page/7')];
    return Object.keys(fills).filter((output) => backlog.leavesOut(output, exchange, clone));
  };
  assert.deepEqual(leaving({ next: 0.9, old: 0 }), ['next', 'old']);
  assert.deepEqual(leaving({ next: 0, old: 0.9 }), ['next', 'old']);
  assert.deepEqual(leaving({ next: 0.3, old: 0 }, 0.3), ['next', 'old']);
  assert.deepEqual(leaving({ next: 0.9, other: 0, old: 0 }), ['next']);
  assert.deepEqual([leaving({ next: 0.3 }), leaving({ next: 0.3 }, 0, 1)], [[], ['next']]);
});

test('a route is spare once many of its answers were needed for nothing, and no longer when they are', () => {
  const reads = new SpareReads();
  for (let at = 0; at < 40; at++) {
    for (const route of ['/page', '/form']) reads.note(route, 'answered');
    if (at % 4 === 0) reads.note('/form', 'needed');
  }
  assert.deepEqual(reads.takeNews(), [['/page', true]]);
  for (let at = 0; at < 4; at++) reads.note('/page', 'needed');
  assert.deepEqual(reads.takeNews(), [['/page', false]]);
});
