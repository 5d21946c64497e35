import assert from 'node:assert/strict';
import { test } from 'node:test';
import { summarize } from '../../../src/analysis/report/summary.ts';
import { html, json, verdictOn } from '../../support/verdict.ts';

const typed = (type, body = 'x') => ({ headers: { 'Content-Type': type }, body });
const fine = (line) => [json(1), json(1), { line }];
const cached = (line, mirror = json(1)) => [{ status: 304 }, mirror, { line, headers: { 'If-None-Match': 'a' } }];
const times = (count, row) => Array(count).fill(row);
const coverageOf = async (rows, settings) => (await verdictOn(rows, settings)).report.coverage;
const resultOf = async (rows, report) => summarize((await verdictOn(rows, { report })).report).result;

test('coverage is the lower of the shares of exchanges and of routes, and names what was left', async () => {
  assert.deepEqual(
    await coverageOf([...times(7, fine('GET /health')), cached('GET /a'), ...times(2, cached('GET /b'))]),
    {
      share: 1 / 3,
      exchanges: { covered: 7, total: 10 },
      routes: { covered: 1, total: 3 },
      statusesOnly: 0,
      gaps: { not_modified: 3 },
      untestedRoutes: ['GET /b', 'GET /a'],
      acceptedRoutes: [],
      lost: 0,
    },
  );
});

test('a run passes at the minimum, and not under it', async () => {
  const rows = (missed) => [...times(2, fine('GET /a')), ...times(missed, cached('GET /a'))];
  assert.deepEqual(
    [await resultOf(rows(2)), await resultOf(rows(3)), await resultOf(rows(3), { minCoverage: 0 })],
    ['passed', 'no verdict', 'passed'],
  );
  assert.equal(await resultOf([cached('GET /a')], { minCoverage: 0 }), 'no verdict');
});

test('assets and upgrades count on neither side, unless there is nothing but assets', async () => {
  const assets = [
    cached('GET /app.JS?v=1'),
    cached('GET /avatars/7', typed('image/png')),
    [typed('text/css'), typed('text/css'), { line: 'GET /theme' }],
  ];
  const upgrade = [{ status: 101 }, json(1, 400), { line: 'GET /socket' }];
  assert.deepEqual((await coverageOf([fine('GET /a'), ...assets, upgrade])).exchanges, { covered: 1, total: 1 });
  assert.deepEqual((await coverageOf([...assets, upgrade])).exchanges, { covered: 1, total: 3 });
  assert.deepEqual((await coverageOf([fine('POST /logo.png'), cached('GET /a')])).exchanges, { covered: 1, total: 2 });
});

test('an exchange whose differing status is excused was not tested', async () => {
  const rows = [fine('GET /a'), [json(1), html('no', 403), { line: 'GET /b' }]];
  assert.equal((await coverageOf(rows)).share, 1);
  const { gaps, untestedRoutes } = await coverageOf(rows, { ignores: ['(status)'] });
  assert.deepEqual([gaps, untestedRoutes], [{ status_excused: 1 }, ['GET /b']]);
});

test('a body that is not compared leaves its exchange untested, though a header of it differs', async () => {
  const broken = (type) => ({ headers: { 'Content-Type': type, 'Content-Encoding': 'gzip' }, body: 'no gzip' });
  const { report, findings } = await verdictOn([[broken('text/csv'), broken('text/plain')]]);
  assert.deepEqual([findings.length, report.compared, report.coverage.exchanges], [1, 1, { covered: 0, total: 1 }]);
});

test('a fault of ours in comparing is named as such, and not as a body that is too large', async () => {
  const fault = { replaceAll: () => assert.fail('a fault') };
  const { gaps } = await coverageOf([[json('a'), json('b')]], { patterns: [fault] });
  assert.deepEqual(gaps, { failed_internal: 1 });
});
