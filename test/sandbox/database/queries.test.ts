import assert from 'node:assert/strict';
import { test } from 'node:test';
import { QueryMeter } from '../../../src/sandbox/database/query-meter.ts';
import { countedStatements } from '../../../src/sandbox/database/statements.ts';
import { openBrowser } from '../../support/browser.ts';
import { gate, POSTGRES, seeded, sides, sqlApp } from '../../support/database.ts';
import { ROOT, read } from '../../support/files.ts';
import { needs } from '../../support/packages.ts';

const CUPS =
  "create table cups as select n as id, 'cup ' || n as name from generate_series(1, 300) n; create table jobs (id int)";
const times = (count, sql) => Array.from({ length: count }, (_, at) => sql.replace('N', at)).join('\n');

test("a statement is counted without its values, and a connection's housekeeping is not", () => {
  for (const [sql, ...counted] of [
    [
      "SELECT * FROM t1 WHERE a = 'it''s; secret' AND b IN (1, 2.5, $3) /* user 7 */ -- x",
      'SELECT * FROM t1 WHERE a = ? AND b IN (?)',
    ],
    [
      String.raw`insert into "a;1" values (E'\'secret', $x$ se;cret $x$); select f($$secret$$)`,
      'insert into "a:1" values (?)',
      'select f(?)',
    ],
    ["update t set a = 'cut short", 'update t set a = ?'],
    ["BEGIN; SET TIME ZONE 'UTC'; SELECT 1; ; select version(); SAVEPOINT a; COMMIT"],
    ['SELECT a.attname FROM pg_attribute a; select * from "information_schema".tables'],
    ['select 1 from pg_search_documents', 'select ? from pg_search_documents'],
  ])
    assert.deepEqual(countedStatements(sql), counted);
});

test('a request is measured beside a silent stream, and not beside another that is at work', (t) => {
  let now = 0;
  t.mock.method(performance, 'now', () => now);
  const meter = new QueryMeter();
  const queriesOf = (meanwhile = () => {}) => {
    const request = {};
    meter.begin(request);
    meter.note(['select a']);
    meanwhile();
    return meter.end(request)?.queries;
  };
  const slow = {};
  meter.begin(slow);
  meter.note(['select b']);
  assert.equal(queriesOf(), undefined);
  now += 1000;
  assert.deepEqual([queriesOf(), queriesOf()], [1, 1]);
  assert.equal(
    queriesOf(() => assert.equal(meter.end(slow), undefined)),
    undefined,
  );
  assert.equal(queriesOf(), 1);
});

// Each asks for 30 cups in one query, or with `each` one by one. Both are inside a transaction.
const DRIVERS = {
  Node: [
    POSTGRES,
    (
      word,
    ) => `node -e 'const db = new (require("${ROOT}/node_modules/pg").Pool)({ connectionString: process.env.DATABASE_URL, max: 1 });
      require("http").createServer(async (_, out) => {
        await db.query("begin");
        if (process.argv[1] === "each") for (let id = 1; id <= 30; id++) await db.query({ name: "one", text: "select name from cups where id = $1", values: [id] });
        else await db.query({ text: "select name from cups where id <= $1", values: [30], rows: 7 });
        await db.query("commit");
        out.end("ok");
      }).listen(process.env.PORT)' ${word}`,
  ],
  Python: [
    needs('pg_ctlcluster', '/usr/lib/python3/dist-packages/psycopg2'),
    (word) => `/usr/bin/python3 -c 'import http.server, os, sys, psycopg2
db = psycopg2.connect(os.environ["DATABASE_URL"], sslmode="require", client_encoding="LATIN1")
assert db.encoding == "LATIN1"
class App(http.server.BaseHTTPRequestHandler):
    def do_POST(self):
        with db, db.cursor() as cursor:
            if sys.argv[1] == "each": cursor.executemany("select name from cups where id = %s", [[id + 1] for id in range(30)])
            else: cursor.execute("select name from cups where id <= %s", [30])
        self.send_response(200); self.send_header("Content-Length", 2); self.end_headers(); self.wfile.write(b"ok")
http.server.HTTPServer(("127.0.0.1", int(os.environ["PORT"])), App).serve_forever()' ${word}`,
  ],
  Ruby: [
    needs('pg_ctlcluster', 'ruby', '/usr/share/doc/ruby-pg'),
    (word) => `ruby -rpg -rsocket -e 'db = PG.connect
      db.send_query("select pg_sleep(60)")
      db.cancel until db.block(0.1)
      db.discard_results
      db.prepare("one", "select name from cups where id = $1")
      Socket.tcp_server_loop("127.0.0.1", ENV["PORT"]) do |client|
        next client.close unless client.gets("\\r\\n\\r\\n")
        db.transaction { ARGV[0] == "each" ? (1..30).each { |id| db.exec_prepared("one", [id]) } : db.exec_params("select name from cups where id <= $1", [30]) }
        client.write("HTTP/1.1 200 OK\\r\\nContent-Length: 2\\r\\nConnection: close\\r\\n\\r\\nok")
        client.close
      end' ${word}`,
  ],
};

for (const [language, [options, app]] of Object.entries(DRIVERS)) {
  test(`a query for each row is found with ${language}'s driver`, options, async (t) => {
    const { report, findings, stderr } = await gate(
      t,
      (await seeded(CUPS)).url,
      ['', ''],
      sides(app('each'), app('all')),
    );
    assert.deepEqual(findings, ['POST /work (queries) changed'], stderr);
    const [
      {
        measures,
        findings: [{ example }],
      },
    ] = report.routes;
    assert.deepEqual(measures, { queries: { baseline: 1, mirror: 30 }, rowsRead: { baseline: 30, mirror: 30 } });
    assert.deepEqual(
      [example.baseline, example.copy],
      ['1 query', '30 queries, 30 of them: select name from cups where id = ?'],
    );
  });
}

test(
  'a few more queries, the catalogue and what is polled for are no finding, with two baselines too',
  POSTGRES,
  async (t) => {
    const more = [
      times(4, 'select N from cups limit 1'),
      times(9, 'select * from pg_class'),
      "set application_name = 'x'",
    ].join('\n');
    const mirror = sqlApp({ POLL: 'select * from jobs' }, '--more', more);
    const request = 'select pg_sleep(0.2)\n--more';
    const { status, report, stderr } = await gate(
      t,
      (await seeded(CUPS)).url,
      [request, request],
      [...sides(mirror), '--baseline-command', sqlApp()],
    );
    assert.equal(status, 0, stderr);
    assert.deepEqual(report.routes[0].measures.queries, { baseline: 1, mirror: 5 });
  },
);

test(
  'a lost LIMIT is found, shown on the page, and accepted or ignored as any finding',
  needs('pg_ctlcluster', 'chromium'),
  async (t) => {
    const { url } = await seeded(CUPS);
    const gateWith = (flags, files) =>
      gate(t, url, ['select * from cups limit 20'], [...sides(sqlApp({}, 'limit 20')), ...flags], { files });
    const { report, cwd } = await gateWith(['--compare-report', 'report.html', '--compare-report', 'report.md']);
    const [line] = report.routes[0].findings[0].accept;
    assert.equal(line, 'POST /work | (rows read) | changed | 20 -> 300');
    assert.match(read(cwd, 'report.md'), /\| `POST \/work` \| 1 → 1 \| 20 → 300 \|/);
    const page = await (await openBrowser(t)).newPage();
    await page.goto(`file://${cwd}/report.html`);
    await page.getByText('Routes (1)').click();
    await page.getByRole('cell', { name: '20 → 300' }).waitFor();
    assert.equal((await gateWith(['--compare-accept', 'line'], { line })).status, 0);
    assert.equal((await gateWith(['--compare-ignore', 'POST /work | (rows read)'])).status, 0);
  },
);
