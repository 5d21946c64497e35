import assert from 'node:assert/strict';
import { test } from 'node:test';
import zlib from 'node:zlib';
import { junitPieces } from '../../../src/analysis/report/formats/junit.ts';
import { Accepts } from '../../../src/analysis/report/gate/accepts.ts';
import { ignoreOption } from '../../../src/analysis/report/remedies.ts';
import { summarize } from '../../../src/analysis/report/summary.ts';
import { readAcceptFile } from '../../../src/config/accept-file.ts';
import { folder } from '../../support/files.ts';
import { FILES, html, json, typed, verdictOn } from '../../support/verdict.ts';

const times = (count, row) => Array(count).fill(row);
const beside = (line, old, mirror = old, app = old) => [app, mirror, { line, baseline: old }];
const PAGES = times(8, beside('GET /a', json(1)));
const pdf = (date) => typed('application/pdf')(`%PDF\0${date}`);
const DATED_PDF = beside('GET /invoice', pdf(2), pdf(3), pdf(1));

async function accepting(report) {
  const { entries, untested } = await readAcceptFile(`${folder({ a: JSON.stringify(report) })}/a`);
  return { accepts: new Accepts(entries, untested) };
}

async function replayed(rows, report = {}, account = {}) {
  const verdict = await verdictOn(rows, { isRecorded: true, report, account: { ...FILES, ...account } });
  return { ...verdict, ...summarize(verdict.report) };
}

test('a replay needs 80% of its exchanges and one on every route, unless --min-coverage says less', async () => {
  const cached = [{ status: 304 }, json(1), { line: 'GET /a', headers: { 'If-None-Match': 'a' } }];
  const results = [
    await replayed([...PAGES, cached, cached]),
    await replayed([...PAGES, cached, cached, cached]),
    await replayed([...PAGES, DATED_PDF]),
    await replayed([...PAGES, DATED_PDF], { minCoverage: 0.5 }),
  ];
  assert.deepEqual(
    results.map(({ result }) => result),
    ['passed', 'no verdict', 'no verdict', 'passed'],
  );
});

test('the reason for no verdict stands in the content of the JUnit element', async () => {
  const xml = (await junitPieces((await replayed([...PAGES, DATED_PDF])).report)).join('');
  assert.match(xml, /<failure [^>]*>Nothing was compared on 1 route[^<]*GET \/invoice<\/failure>/);
});

test('an exchange that the input gave and nobody accounts for is a gap, and denies a replay its pass', async () => {
  const { result, report, headline } = await replayed(PAGES, { minCoverage: 0 }, { owed: { next: 9 } });
  assert.deepEqual([result, report.coverage.gaps], ['no verdict', { no_result: 1 }]);
  assert.equal(headline, 'No verdict: exchanges were lost.');
});

test('only a whole run passes, and a live one says that it is so far', async () => {
  const headlineOf = async (run) => (await replayed(PAGES, {}, { run })).headline;
  assert.equal(await headlineOf({ input: 'files', state: 'running' }), 'No verdict so far: it is still running.');
  assert.equal(await headlineOf({ input: 'files', state: 'cut short' }), 'No verdict: the run was not whole.');
  assert.equal(await headlineOf({ ...FILES.run, calls: 'awaited' }), 'No verdict: calls were missed.');
  assert.match(await headlineOf({ ...FILES.run, calls: 'listed' }), /No change found.*Calls were only listed/);
  const live = await replayed(PAGES, {}, { run: { input: 'endless', state: 'running' } });
  assert.equal(live.headline, 'No change found in 8 exchanges so far.');
  assert.match(live.details, /The last comparison was at \d{4}-/);
});

test('an exchange that was judged without its baseline is a gap, and two 304s are not', async () => {
  const { report } = await replayed([
    [json(1), json(1), { baseline: json(1, 502) }],
    [{ status: 304 }, { status: 304 }, { baseline: { status: 304 }, headers: { 'If-None-Match': 'a' } }],
  ]);
  assert.deepEqual([report.coverage.gaps, report.baseline.missed], [{ no_baseline: 1 }, 1]);
});

test('the verdict says how often the baseline did not give what was recorded, noise apart', async () => {
  const order = (total, token) => json({ total, token: `${token}8f14e45fceea167a5a36dedd4bea2543` });
  const rows = [3900, 39, 39].map((total) => beside('GET /', order(39, 'a'), order(39, 'b'), order(total, 'c')));
  const { result, details } = await replayed(rows);
  assert.equal(result, 'passed');
  assert.match(details, /In 1 of 3 exchanges the baseline did not give what was recorded/);
});

test('a route that cannot be tested is accepted by a report or by its name, for that reason alone', async () => {
  const { report } = await replayed([...PAGES, DATED_PDF]);
  const rows = [...PAGES, ...times(5, DATED_PDF)];
  for (const known of [report, { untested: ['GET /invoice'] }]) {
    const accepted = await replayed(rows, await accepting(known));
    assert.equal(accepted.headline, 'No change found in 8 exchanges, apart from 1 route accepted as untested.');
    assert.equal((await replayed(rows, await accepting(accepted.report))).result, 'passed');
  }
  const turnedAway = beside('GET /invoice', html('who?', 401), html('who?', 401), pdf(1));
  assert.equal((await replayed([...PAGES, turnedAway], await accepting(report))).result, 'no verdict');
});

test('an accept holds for the one value that was accepted, or for the sort of several', async () => {
  const priced = (...prices) => prices.map((price) => beside('GET /', json({ price: 3900 }), json({ price })));
  const resultsAfter = async (known, ...runs) => {
    const accepts = await accepting((await replayed(priced(...known))).report);
    return Promise.all(runs.map(async (run) => (await replayed(priced(...run), accepts)).result === 'passed'));
  };
  assert.deepEqual(await resultsAfter([4900], [4900, 4900], [4901], [390_000], [4900, 0]), [true, false, false, false]);
  assert.deepEqual(await resultsAfter([4900, 5900], [5400], [5400, 6100], [5400, 390_000], [0]), [
    true,
    true,
    false,
    false,
  ]);
});

test('the items of one list are several values, and a token beside the change is no part of it', async () => {
  const list = (prices, token) => html(prices.map((price, id) => `<p id="p${id}">${price} for ${token}</p>`).join(''));
  const row = (prices, run) =>
    beside(
      'GET /',
      list([10, 20], 'a8f14e45fceea167a5'),
      list(prices, `${run}36dedd4bea2543c9e`),
      list([10, 20], 'c9f0f895fb98ab9159'),
    );
  const accepts = await accepting((await replayed([row([11, 20], 1)])).report);
  const accepted = await replayed([row([11, 20], 2)], accepts);
  assert.equal(accepted.headline, 'No change found in 1 exchange, apart from 1 accepted change.');
  assert.equal((await replayed([row([11, 2100], 2)], accepts)).result, 'failed');
});

test('a report with no values accepts any, and an accept is called unused only by a run that shows it', async () => {
  const accepts = await accepting({ routes: [{ route: 'GET /', findings: [{ path: 'price', kind: 'changed' }] }] });
  assert.equal((await replayed([beside('GET /', json({ price: 1 }), json({ price: 7 }))], accepts)).result, 'passed');
  assert.equal((await replayed(PAGES, accepts)).report.unusedAccepts.length, 1);
  assert.deepEqual((await replayed([], accepts)).report.unusedAccepts, []);
});

for (const coding of ['identity', 'gzip']) {
  test(`bodies past the limit are compared by size and hash, as ${coding}`, async () => {
    const csv = (row, level) => {
      const body = row.repeat(400_000);
      return typed('text/csv')(coding === 'gzip' ? zlib.gzipSync(body, { level }) : body, 200, {
        'Content-Encoding': coding,
      });
    };
    const [right, wrong, dated] = [csv('1,right\n', 1), csv('0,WRONG\n', 1), csv('1,dated\n', 1)];
    const resultOf = async (row) => (await replayed([row])).result;
    assert.equal(await resultOf(beside('GET /', right, csv('1,right\n', 9))), 'passed');
    assert.equal(await resultOf([right, right]), 'passed');
    assert.equal(await resultOf(beside('GET /', right, wrong)), 'failed');
    assert.equal(await resultOf(beside('GET /', right, wrong, dated)), 'no verdict');
    assert.equal(await resultOf([right, wrong]), 'no verdict');
  });
}

test('the option that is offered for a JSON key hides no element of that name', async () => {
  const rows = [
    beside('GET /api', json({ nav: 1 }), json({ nav: 2 })),
    beside('GET /', html('<nav>1</nav>'), html('<nav>2</nav>')),
  ];
  const { routes } = (await replayed(rows)).report;
  assert.deepEqual(routes.map(({ route, findings }) => `${route} ${ignoreOption({ route, ...findings[0] })}`).sort(), [
    "GET / --compare-ignore 'GET / | nav'",
    "GET /api --compare-ignore 'GET /api | $.nav'",
  ]);
});
