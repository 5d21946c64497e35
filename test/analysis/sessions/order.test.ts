import assert from 'node:assert/strict';
import { test } from 'node:test';
import { compare } from '../../support/comparing.ts';
import { assertFields } from '../../support/fields.ts';
import { by, follower, followSteps, hidden, redirect, withForm } from '../../support/following.ts';
import { ask } from '../../support/network.ts';
import { findingsOf } from '../../support/noisy-api.ts';
import { html, json } from '../../support/verdict.ts';

/** Keeps what is written to it. With `holdsFirst`, the first write takes effect only after the next request. */
function store({ holdsFirst = false, readStatus = 200 } = {}) {
  let [value, held, count] = ['nothing', undefined, 0];
  return ({ method, body }, response) => {
    const act = () => {
      if (method === 'PUT') value = String(body);
      response.writeHead(method === 'PUT' ? 200 : readStatus).end(method === 'PUT' ? 'saved' : value);
    };
    if (holdsFirst && count++ === 0) held = act;
    else {
      act();
      held?.();
      held = undefined;
    }
  };
}

const FLAGS = ['--follow-sessions', '--admin', 0];
const put = (port, body) => ask(port, '/name', { method: 'PUT', body });

async function writeThenRead(port, wrapper) {
  await put(port, 'ann');
  await ask(port, '/name');
  await wrapper.counted(({ sent }) => sent === 2);
}

test('a read that overtook a slow write is uncompared, and no finding', async (t) => {
  const { summary } = await compare(t, [store(), store({ holdsFirst: true })], writeThenRead, FLAGS);
  assertFields(summary, { compared: 1, different: 0, out_of_order: 1, uncompared_out_of_order: 1 });
});

test('a 5xx is a finding, in whatever order its copy went', async (t) => {
  const { report } = await compare(t, [store(), store({ holdsFirst: true, readStatus: 500 })], writeThenRead, FLAGS);
  assert.deepEqual(findingsOf(report), ['GET /name (status) changed']);
});

test('what two swapped writes left behind is uncompared, until the next write', async (t) => {
  const traffic = async (port, wrapper) => {
    for (const name of ['ann', 'bob']) await put(port, name);
    await wrapper.counted(({ compared }) => compared === 2);
    await ask(port, '/name');
    await put(port, 'cat');
    await ask(port, '/name');
  };
  const { summary } = await compare(t, [store(), store({ holdsFirst: true })], traffic, FLAGS);
  assertFields(summary, { compared: 4, different: 0, uncompared_out_of_order: 1 });
});

test('the page that a write redirects to waits for it, even where the app had not yet closed the write', () => {
  const run = follower();
  run.follow({ line: 'POST /save' }, redirect('/saved'), 0, 50);
  for (const line of ['GET /saved', 'GET /other']) run.follow({ line }, { status: 204 }, 10);
  assert.deepEqual(
    run.released.map(({ line }) => line),
    ['POST /save', 'GET /other'],
  );
});

test('an event stream holds up nothing that follows it', () => {
  const run = follower();
  run.follow({ line: 'GET /events' }, { headers: { 'Content-Type': 'text/event-stream' } }, 0);
  run.follow({ line: 'POST /save' }, { status: 204 }, 10);
  assert.equal(run.released.length, 2);
});

test('a write to a draft waits for the one that proves its pair, though a slow read was the first to show the id', () => {
  const run = follower();
  const draft = (id) => html(hidden('note_id')(id));
  run.follow(by('bob', 'GET /featured'), json({ note_id: 12 }), 0, 40);
  run.follow(by('ann', 'GET /draft'), draft(12), 10, 5);
  run.follow(by('ann', withForm('POST /publish', 'note_id=12')), json({}), 20, 50);
  run.follow(by('cy', withForm('POST /marks', 'note_id=12')), json({}), 45, 5);
  const answers = { 'GET /featured': json({ note_id: null }), 'GET /draft': draft(15) };
  const bodies = [];
  while (run.released.length > 0) {
    const copy = run.released.shift();
    if (copy.body) bodies.push(copy.body);
    run.answer(copy, answers[copy.line] ?? json({}));
  }
  assert.deepEqual(bodies, ['note_id=15', 'note_id=15']);
});

for (const first of ['GET /draft', 'GET /notes']) {
  test(`a draft keeps its pair though a list shows its number for an overlapping write's record, with ${first} first`, () => {
    const run = follower();
    const draft = (id) => html(hidden('note_id')(id));
    const list = (...ids) => json(ids.map((id) => ({ id })));
    run.follow(by('bob', 'POST /notes'), json({ id: 19 }, 201), 0, 90);
    run.follow(by('ann', 'GET /draft'), draft(20), 10, 5);
    run.follow(by('cy', 'GET /notes'), list(18, 19, 20), 12, 50);
    const answers = { 'GET /draft': draft(19), 'GET /notes': list(18, 20) };
    const [write, ...reads] = run.released.splice(0);
    for (const copy of reads[0].line === first ? reads : reads.reverse()) run.answer(copy, answers[copy.line]);
    run.follow(by('ann', withForm('POST /publish', 'note_id=20')), json({}), 20);
    assert.deepEqual(run.released, []);
    run.answer(write, json({ id: 20 }, 201));
    assert.equal(run.released[0].body, 'note_id=19');
  });
}

test("two drafts that swapped numbers keep their pairs, though a page picks one's number on both sides", () => {
  const run = follower();
  const draft = (id) => html(hidden('note_id')(id));
  run.follow(by('ann', 'GET /draft'), draft(4), 0, 5);
  run.follow(by('bob', 'GET /draft'), draft(5), 0, 5);
  for (const [at, copy] of run.released.splice(0).entries()) run.answer(copy, draft(5 - at));
  run.follow(by('ann', withForm('POST /publish', 'note_id=4')), json({}), 10, 5);
  run.answer(run.released.shift(), json({}));
  run.follow(by('bob', withForm('POST /publish', 'note_id=5')), json({}), 20, 50);
  run.follow(by('cy', 'GET /featured'), json({ note_id: 4 }), 30, 5);
  run.answer(run.released.pop(), json({ note_id: 4 }));
  run.answer(run.released.pop(), json({}));
  run.follow(by('cy', 'PUT /notes/4'), json({}), 80);
  assert.equal(run.released[0].line, 'PUT /notes/5');
});

test("a draft that has one number on both sides is not redirected by a page's pick, though a write was open", () => {
  const run = follower();
  const draft = html(hidden('note_id')(6));
  run.follow(by('bob', 'POST /notes'), json({ id: 7 }, 201), 0, 20);
  run.follow(by('ann', 'GET /draft'), draft, 5, 5);
  run.answer(run.released.pop(), draft);
  run.answer(run.released.pop(), json({ id: 7 }, 201));
  run.follow(by('cy', 'GET /featured'), json({ note_id: 6 }), 30);
  run.answer(run.released.pop(), json({ note_id: 10 }));
  run.follow(by('cy', 'PUT /notes/6'), json({}), 40);
  assert.equal(run.released[0].line, 'PUT /notes/6');
});

test('nor is a record that a slow write made, though a list showed it first', () => {
  const run = follower();
  const list = json([{ id: 7 }, { id: 8 }]);
  run.follow(by('ann', 'POST /notes'), json({ id: 7 }, 201), 0, 20);
  run.follow(by('bob', 'POST /notes'), json({ id: 8 }, 201), 1, 20);
  run.follow(by('cy', 'GET /notes'), list, 5, 5);
  for (const answer of [list, json({ id: 8 }, 201), json({ id: 7 }, 201)]) run.answer(run.released.pop(), answer);
  run.follow(by('cy', 'GET /featured'), json({ note_id: 8 }), 30);
  run.answer(run.released.pop(), json({ note_id: 10 }));
  run.follow(by('cy', 'PUT /notes/8'), json({}), 40);
  assert.equal(run.released[0].line, 'PUT /notes/8');
});

/** The first writes to `/notes` would wait for each other anyway, since that word might be a draft's id. */
function afterFirstWrites() {
  const run = follower();
  for (const start of [-20, -10]) {
    run.follow(by('ann', 'POST /notes'), json({}), start);
    run.answer(run.released.pop(), json({}));
  }
  return run;
}

test("a slug that both sides list is not taken for one record's while an unanswered write may have it", () => {
  const run = afterFirstWrites();
  const list = json([{ id: 'red-kettle' }]);
  run.follow(by('ann', 'POST /notes'), redirect('/notes/red-kettle'), 0, 30);
  run.follow(by('bob', 'POST /notes'), redirect('/notes/red-kettle-two'), 5, 20);
  run.follow(by('cy', 'GET /notes'), list, 10, 40);
  for (const answer of [list, redirect('/notes/red-kettle'), redirect('/notes/red-kettle-two')])
    run.answer(run.released.pop(), answer);
  run.follow(by('ann', 'PUT /notes/red-kettle'), json({}), 60);
  assert.equal(run.released[0].line, 'PUT /notes/red-kettle-two');
});

/** The mirror has that note as 507. */
function withNote7() {
  const run = afterFirstWrites();
  run.follow(by('ann', 'POST /notes'), json({ id: 7 }, 201), 0, 5);
  run.answer(run.released.pop(), json({ id: 507 }, 201));
  return run;
}

test('a write that gets the id of a record waits for the overlapping request that deleted it', () => {
  const run = withNote7();
  run.follow(by('ann', 'DELETE /notes/7'), json({}), 10, 20);
  run.follow(by('bob', 'POST /notes'), json({ id: 7 }, 201), 15, 5);
  assert.deepEqual(
    run.released.map(({ line }) => line),
    ['DELETE /notes/507'],
  );
  run.answer(run.released.pop(), json({}));
  run.answer(run.released.pop(), json({ id: 508 }, 201));
  run.follow(by('bob', 'PUT /notes/7'), json({}), 40);
  assert.equal(run.released[0].line, 'PUT /notes/508');
});

test('a request for a deleted id waits for the slow write that gave it again', () => {
  const run = withNote7();
  run.follow(by('ann', 'DELETE /notes/7'), json({}), 10, 5);
  run.answer(run.released.pop(), json({}));
  run.follow(by('bob', 'POST /notes'), json({ id: 7 }, 201), 20, 50);
  run.follow(by('cy', 'PUT /notes/7'), json({}), 40, 5);
  run.answer(run.released.shift(), json({ id: 508 }, 201));
  assert.equal(run.released[0].line, 'PUT /notes/508');
});

/** Bob's draft is 8 on the app. The mirror gave it 507, which an unanswered deletion has freed. */
function withDraftOnFreedId() {
  const run = withNote7();
  run.follow(by('ann', 'DELETE /notes/7'), json({}), 10, 20);
  run.follow(by('bob', 'GET /draft'), html(hidden('note_id')(8)), 15, 5);
  run.answer(run.released.pop(), html(hidden('note_id')(507)));
  return run;
}

test("a draft gets its pair though the mirror's id is that of a record whose deletion is unanswered", () => {
  const run = withDraftOnFreedId();
  run.follow(by('bob', withForm('POST /publish', 'note_id=8')), json({}), 25);
  run.answer(run.released.shift(), json({}));
  assert.equal(run.released.at(-1).body, 'note_id=507');
});

test('that draft keeps its pair once the deletion is answered', () => {
  const run = withDraftOnFreedId();
  run.answer(run.released.pop(), json({}));
  run.follow(by('bob', withForm('POST /publish', 'note_id=8')), json({}), 40);
  assert.equal(run.released[0].body, 'note_id=507');
});

test("a slug that a write gave is everyone's, though its author's overlapping page was answered first", () => {
  const run = afterFirstWrites();
  const featured = (slug) => json({ note_id: slug });
  run.follow(by('ann', 'POST /notes'), redirect('/notes/red-kettle'), 0, 20);
  run.follow(by('ann', 'GET /featured'), featured('red-kettle'), 5, 30);
  run.answer(run.released.pop(), featured('blue-kettle'));
  run.answer(run.released.pop(), redirect('/notes/blue-kettle'));
  run.follow(by('bob', 'PUT /notes/red-kettle'), json({}), 40);
  assert.equal(run.released[0].line, 'PUT /notes/blue-kettle');
});

test('a slug that a write gave wins over the pick of a page that overlapped it', () => {
  const run = follower();
  run.follow(by('ann', 'POST /notes'), redirect('/notes/red-kettle'), 0, 10);
  run.follow(by('bob', 'GET /featured'), json({ note_id: 'red-kettle' }), 5, 10);
  const [write, pick] = run.released.splice(0);
  run.answer(pick, json({ note_id: 'green-teapot' }));
  run.answer(write, redirect('/notes/blue-kettle'));
  run.follow(by('bob', withForm('POST /marks', 'note_id=red-kettle')), json({}), 20);
  assert.equal(run.released[0].body, 'note_id=blue-kettle');
});

test("a slow write that gets a deleted record's id is paired anew, though it began before the deletion", async () => {
  const run = follower();
  const answerNext = (answer) => run.answer(run.released.shift(), answer);
  run.follow(by('ann', 'POST /orders'), json({ id: 7 }, 201), 0);
  answerNext(json({ id: 507 }, 201));
  run.follow(by('ann', 'DELETE /orders/7'), { status: 204 }, 20);
  answerNext({ status: 204 });
  run.follow(by('bob', 'POST /orders'), json({ id: 7 }, 201), 10, 30);
  answerNext(json({ id: 508 }, 201));
  run.follow(by('cy', 'GET /latest'), json({ id: 7 }), 50);
  answerNext(json({ id: 508 }));
  assert.deepEqual(await run.findings(), []);
  run.follow(by('cy', 'GET /orders/7'), json({}), 60);
  assert.equal(run.released[0].line, 'GET /orders/508');
});

for (const [when, startMs] of [
  ['half a millisecond later', 0.5],
  ['with the same stamp, as a HAR file may have it', 0],
]) {
  test(`a new record is paired though its first use began ${when}`, () => {
    const run = follower();
    run.follow({ line: 'POST /notes' }, redirect('/notes/1'), 0, 0.3);
    run.follow({ line: 'GET /notes/1' }, json({}), startMs);
    run.answer(run.released.pop(), redirect('/notes/501'));
    assert.equal(run.released[0].line, 'GET /notes/501');
  });
}

test('an id that both sides give again is the same on both, though it was two deleted records', () => {
  const run = follower();
  const play = (request, app, mirror, ...times) => {
    run.follow(request, app, ...times);
    run.answer(run.released.shift(), mirror);
  };
  const made = (id) => json({ id }, 201);
  play(by('ann', 'POST /notes'), made(22), made(23), 0, 5);
  play(by('bob', 'POST /notes'), made(23), made(24), 10, 5);
  play(by('bob', 'DELETE /notes/23'), json({}), json({}), 20, 20);
  play(by('ann', 'DELETE /notes/22'), json({}), json({}), 21, 10);
  play(by('cy', 'POST /notes'), made(23), made(23), 22, 5);
  run.follow(by('cy', 'PUT /notes/23'), json({}), 50);
  assert.equal(run.released[0].line, 'PUT /notes/23');
});

const draft = (id) => html(hidden('note_id')(id));

test("a draft may get the id of a record that was the same on both sides, while that one's deletion is under way", () => {
  const run = follower();
  run.follow(by('ann', 'POST /notes'), json({ id: 22 }, 201), 0);
  run.answer(run.released.pop(), json({ id: 22 }, 201));
  run.follow(by('ann', 'DELETE /notes/22'), json({}), 10, 10);
  run.follow(by('bob', 'GET /draft'), draft(23), 15, 10);
  run.answer(run.released.pop(), draft(22));
  run.answer(run.released.pop(), json({}));
  run.follow(by('bob', withForm('POST /publish', 'note_id=23')), json({}), 30);
  assert.equal(run.released[0].body, 'note_id=22');
});

test("a write proves a draft's id, though a random pick has since offered its client another", async () => {
  const { last } = await followSteps([
    [by('ann', 'GET /draft'), draft(6), draft(8)],
    [by('ann', 'GET /featured'), json({ note_id: '6' }), json({ note_id: '9' })],
    [by('ann', withForm('POST /publish', 'note_id=6'))],
    [by('bob', 'PUT /notes/6')],
  ]);
  assert.equal(last.line, 'PUT /notes/8');
});
