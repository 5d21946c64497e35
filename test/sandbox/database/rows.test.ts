import assert from 'node:assert/strict';
import { test } from 'node:test';
import { gate, POSTGRES, seeded, sides, sqlApp } from '../../support/database.ts';
import { read } from '../../support/files.ts';

const SHOP = `
  create table users (id uuid primary key default gen_random_uuid(), name text, password text, seen timestamp);
  create table roles (user_id uuid references users, role text);
  create table tokens (id serial primary key, user_id uuid, value text, expires timestamptz);
  create table products (sku text primary key, stock int, n int);
  create table orders (id bigint generated always as identity primary key, sku text references products, details jsonb);
  create table lines (id serial primary key, order_id bigint, text text);
  create schema log;
  create table log.events (day int, text text) partition by list (day);
  create table log.other_days partition of log.events default;
  create table carts (id int primary key);
  insert into products select 'cup-' || n, 9, n from generate_series(1, 40) n;
  insert into carts select generate_series(1, 9);`;

const visit = (name, n) =>
  [
    `insert into users (name, password, seen) values ('${name}', '$2b$12$' || translate(encode(sha256(random()::text::bytea), 'base64'), '+=', '..'), now())`,
    `insert into roles select id, 'guest' from users where name = '${name}'`,
    `insert into tokens (user_id, value, expires) select id, md5(random()::text), now() + interval '1 hour' from users where name = '${name}'`,
    `insert into orders (sku, details) values ('cup-${n}', jsonb_build_object('tax', 19, 'at', now(), 'big', 12345678901234567890))`,
    `insert into lines (order_id, text) select max(id), 'for ${name}' from orders`,
    `update products set stock = stock - 1 where n = ${n}`,
    `delete from carts where id = ${n}`,
    `insert into log.events values (${n}, 'bought')`,
  ].join('\n');
const VISITS = ['ann', 'bob', 'cy', 'dee'].map((name, at) => visit(name, at + 1));
const gateWith = async (t, mirror, flags = [], requests = VISITS) =>
  gate(t, (await seeded(SHOP)).url, requests, [...sides(mirror), ...flags]);

for (const [baselines, flags] of [
  ['one baseline', []],
  ['two', ['--baseline-command', sqlApp()]],
]) {
  test(`with ${baselines}, times, tokens, salts, own ids and a migration are no finding`, POSTGRES, async (t) => {
    const BOOT = `alter table orders add channel text default 'web', alter id restart 2; create table extra (a int); update products set n = n where n > 30`;
    const { status, report, findings, stderr } = await gateWith(
      t,
      sqlApp({ BOOT }, 'delete from', 'insert into extra values (1); delete from'),
      flags,
    );
    assert.deepEqual([findings, status], [[], 0], stderr);
    assert.deepEqual(
      [report.compared, report.coverage.routes.total, report.rows],
      [4, 1, { compared: 32, different: 0 }],
    );
    assert.deepEqual(report.migrations.map(({ change }) => change).sort(), [
      'column orders.channel was added',
      'rows of products were changed',
      'table extra was added',
    ]);
  });
}

const REGRESSIONS = {
  'a value in a JSON column': [["'tax', 19", "'tax', 21"], 'table orders details.tax changed'],
  'a digit that a double cannot hold': [['567890)', '567891)'], 'table orders details.big changed'],
  "one user's role": [
    ["'guest' from users where name = 'bob'", "'admin' from users where name = 'bob'"],
    'table roles role changed',
  ],
  'a link to the wrong row': [['max(id)', 'min(id)'], 'table lines order_id changed'],
  'a longer life for a token': [['1 hour', '1 day'], 'table tokens expires changed'],
  'a cheaper hash': [['$12$', '$04$'], 'table users password changed'],
  'a lost WHERE': [['1 where n =', '1 -- '], 'table products (row) added', 'table products stock changed'],
  'a TRUNCATE': [['delete from carts', 'truncate carts --'], 'table carts (row) added'],
  'another row deleted': [
    ['carts where id = 4', 'carts where id = 5'],
    'table carts (row) added',
    'table carts (row) missing',
  ],
  'a lost row in a partition': [['insert into log', '--'], 'table log.events (row) missing'],
};

for (const [name, [words, ...expected]] of Object.entries(REGRESSIONS)) {
  test(`${name} is found, and nothing else`, POSTGRES, async (t) => {
    const { findings, status, stderr } = await gateWith(t, sqlApp({}, ...words));
    assert.deepEqual([findings, status], [expected, 1], stderr);
  });
}

test('what the baseline wrote and the mirror has no place for is found, and shows no secret', POSTGRES, async (t) => {
  const requests = [
    "insert into tokens (value) values ('c0ffee00c0ffee00c0ffee00c0ffee17')",
    "insert into users (name, password) values ('ann', 'made-up-password')",
  ];
  const mirror = sqlApp(
    { BOOT: 'drop table tokens; alter table users drop password' },
    "(name, password) values ('ann', 'made-up-password')",
    "(name) values ('ann')",
  );
  const { findings, cwd, stderr } = await gateWith(t, mirror, [], requests);
  assert.deepEqual(findings, ['table tokens (row) missing', 'table users password missing']);
  const { routes } = JSON.parse(read(cwd, 'report.json'));
  assert.doesNotMatch(JSON.stringify(routes) + stderr, /c0ffee|made-up-password/);
});

test('past the limit of changed rows the run cannot pass, unless that table is ignored', POSTGRES, async (t) => {
  const requests = ['insert into carts select generate_series(10, 20010)'];
  const { status, report } = await gateWith(t, sqlApp(), [], requests);
  assert.deepEqual([status, report.result], [1, 'no verdict']);
  assert.match(report.faults[0], /too many rows have changed in carts/);
  const ignoring = await gateWith(t, sqlApp(), ['--compare-ignore', 'table carts'], requests);
  assert.deepEqual([ignoring.status, ignoring.report.unusedIgnores], [0, undefined]);
});
