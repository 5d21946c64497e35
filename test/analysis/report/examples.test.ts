import assert from 'node:assert/strict';
import { test } from 'node:test';
import { causesOf } from '../../../src/analysis/report/causes.ts';
import { renderMarkdown } from '../../../src/analysis/report/formats/markdown.ts';
import { html, json, verdictOn } from '../../support/verdict.ts';

const exampleOf = async (row, settings) => (await verdictOn([row], settings)).report.routes[0].findings[0].example;
const items = (count, make) => Array.from({ length: count }, (_, at) => make(at));
const page = (rows) =>
  html(`<table>${rows.map((cells) => `<tr><td>${cells.join('</td><td>')}</td></tr>`).join('')}</table>`);

test('the answers show the item that differs, though its value stands in every item', async () => {
  const cups = (change) => items(400, (id) => ({ id, name: `cup-${id}`, stock: 1, ...(id === 351 && change) }));
  const rows = (state) => page(items(400, (id) => [`cup-${id}`, id === 351 || id === 7 ? state(id) : 'In stock']));
  for (const row of [
    [json(cups()), json(cups({ stock: 0 }))],
    [json(cups()), json(cups({ stock: undefined }))],
    [json(cups({ stock: undefined })), json(cups())],
    [json(cups()), json(cups().filter(({ id }) => id !== 350))],
    [rows((id) => (id === 7 ? 'Sold' : 'In stock')), rows(() => 'Sold')],
  ]) {
    const { answers } = await exampleOf(row);
    for (const answer of [answers.app, answers.copy]) assert.match(answer, /cup-351/);
    assert.notEqual(answers.app, answers.copy);
  }
});

test('both answers are cut at the same text, so that only the finding differs', async () => {
  const lines = items(300, (at) => `<p class="line-${at}">Some words on line ${at}</p>`);
  const { answers } = await exampleOf([html(lines.join('')), html(lines.toSpliced(150, 1).join(''))]);
  assert.equal(answers.app.replace(lines[150], ''), answers.copy);
  assert.match(answers.copy, /….*line 149.*line 151.*…$/);
});

test('the answers show the header that differs, also of a cookie, and never its secret', async () => {
  const framed = await exampleOf([json({}, 200, { 'X-Frame-Options': 'DENY' }), json({})]);
  assert.deepEqual(
    [framed.answers.app, framed.answers.copy].map((text) => /X-Frame-Options: DENY/.test(text)),
    [true, false],
  );
  const cookie = (more) => json({}, 200, { 'Set-Cookie': `sid=made-up-value${more}` });
  const { answers } = await exampleOf([cookie('; Secure'), cookie('')]);
  assert.match(answers.app, /set-cookie\.sid\.secure/);
  assert.doesNotMatch(answers.app + answers.copy, /made-up-value/);
});

test("a changed status shows the start of the error's body, without a page's styles", async () => {
  const error = html(
    '<html><head><style>p { color: red }</style><title>KeyError</title></head><p>no &quot;total&quot;</p>',
    500,
  );
  const { report } = await verdictOn([[json({}), error]]);
  assert.match(renderMarkdown(report), /\+ 500\n {2}KeyError no "total"\n/);
});

test('curl is offered only where it can work, and keeps a header with no value', async () => {
  const curlFor = async (request, settings) =>
    (await exampleOf([json(1), json(2), request], { isReachable: true, ...settings })).curl;
  assert.equal(await curlFor({ headers: { 'X-Empty': '' } }), "curl -i http://next.test:8080/ -H 'X-Empty;'");
  assert.equal(await curlFor({ headers: { Cookie: 'sid=made-up-value' } }), '');
  assert.equal(await curlFor({ line: 'POST /', body: '\0' }), '');
  assert.equal(await curlFor({}, { isReachable: false }), '');
  assert.equal(await curlFor({}, { report: { commands: ['next'] } }), '');
});

test('a list that has shifted by a row is one change, and another field beside it is a second', async () => {
  const names = ['apple', 'brush', 'candle', 'drum', 'easel', 'flute'];
  const five = (from) => items(5, (at) => ({ id: from + at + 1, name: names[from + at], price: 10 + 7 * (from + at) }));
  const withoutIds = (list) => list.map(({ id, ...rest }) => rest);
  const ranked = (list) => list.map((item, at) => ({ ...item, rank: at + 1 }));
  for (const row of [
    [json({ items: five(0), total: 1 }), json({ items: five(1), total: 2 })],
    [json({ items: withoutIds(five(0)), total: 1 }), json({ items: withoutIds(five(1)), total: 2 })],
    [json({ items: ranked(five(0)), total: 1 }), json({ items: ranked(five(1)), total: 2 })],
    [0, 1].map((from) => html(`${page(five(from).map(Object.values)).body}<p>${from + 1}</p>`)),
  ]) {
    const { report, findings } = await verdictOn([row]);
    assert.equal(causesOf(report).length, 2, findings.join());
  }
});

test('calls to different hosts are different changes', () => {
  const added = { path: '(call)', kind: 'added', count: 1, example: null };
  const routes = ['pay.test/charges', 'pay.test/refunds', 'tracker.test/hits'].map((name) => ({
    output: 'next',
    route: `call POST ${name}`,
    findings: [added],
  }));
  assert.deepEqual(
    causesOf({ routes }).map(({ occurrences }) => occurrences.length),
    [2, 1],
  );
});
