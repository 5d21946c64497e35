import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { test } from 'node:test';
import pg from 'pg';
import { PASSWORD } from '../../../examples/database/postgres.ts';
import { gate, POSTGRES, seeded, sides, sqlApp, startGate } from '../../support/database.ts';
import { certificate, ROOT, read } from '../../support/files.ts';
import { needs } from '../../support/packages.ts';
import { CLI, LINUX, run, succeed } from '../../support/processes.ts';

const NOTES = 'create table notes (id serial primary key, text text)';
const WRITE = "insert into notes (text) values ('hello')";
const ECHOING = ['--output-command', sqlApp({ ECHO: '1' })];
const printed = ({ stderr }) => Array.from(stderr.matchAll(/^\[next\] (.*)/gm), ([, line]) => line);

test(
  "a command gets a copy with the original's settings, and neither the password nor a way to the original",
  POSTGRES,
  async (t) => {
    const { server, name, url, copies } = await seeded(NOTES);
    await server.query('postgres', `alter database ${name} set app.shop = 'cups and pots'`);
    const command = `env; psql -Atc 'select current_database()' ${name}; ${sqlApp({ ECHO: '1' })}`;
    const env = { DATABASE_URL: 'postgres://production.test/shop', SEED_URL: url, PGPASSWORD: PASSWORD };
    const result = await gate(t, url, [WRITE, 'show app.shop'], sides(command), { env });
    const [, { name: copy }] = result.events('database');
    assert.equal(result.status, 0, result.stderr);
    assert.deepEqual(printed(result).slice(-3), [copy, '[]', '[{"app.shop":"cups and pots"}]']);
    assert.doesNotMatch(result.stderr + read(result.cwd, 'report.json'), new RegExp(`${PASSWORD}|production.test`));
    assert.deepEqual([await copies(), await server.query(name, 'select * from notes')], [[], []]);
  },
);

test(
  'it works with TLS on both sides of the tap, and over a Unix socket',
  needs('pg_ctlcluster', 'openssl'),
  async (t) => {
    const { cert, key, certFile } = certificate();
    const { server, name, url } = await seeded(NOTES, { cert, key });
    const overTls = async (address) => {
      const result = await gate(
        t,
        address,
        ['select ssl from pg_stat_ssl where pid = pg_backend_pid()'],
        ['--output-command', sqlApp({ ECHO: '1', TLS: '1' })],
      );
      return printed(result)[0] ?? result.stderr;
    };
    assert.equal(await overTls(url), '[{"ssl":true}]');
    assert.equal(
      await overTls(`${url.replace('127.0.0.1', 'localhost')}?sslmode=verify-full&sslrootcert=${certFile}`),
      '[{"ssl":true}]',
    );
    assert.match(await overTls(`${url}?sslmode=verify-full&sslrootcert=${certFile}`), /--database: .*altnames/);
    assert.equal(
      await overTls(`postgresql://postgres:${PASSWORD}@/${name}?host=${server.folder}&port=${server.port}`),
      '[{"ssl":false}]',
    );
  },
);

const canIsolate = spawnSync('unshare', ['-Urnm', 'true']).status === 0 || process.env.CI;
test(
  'an isolated command reaches its copy, and not the server',
  canIsolate ? needs('pg_ctlcluster', 'ip') : { skip: 'needs user namespaces' },
  async (t) => {
    const { server, url } = await seeded(NOTES);
    const mirror = `pg_isready -h 127.0.0.1 -p ${server.port}; ${sqlApp({}, 'hello', 'bye')}`;
    const result = await gate(t, url, [WRITE], ['--isolate', ...sides(mirror)]);
    assert.deepEqual([result.findings, result.report.destinations], [['table notes text changed'], []]);
    assert.match(printed(result)[0], /no response/);
  },
);

test(
  "a killed run's copies are dropped by the next, and no other database ever is",
  LINUX.skip ? LINUX : POSTGRES,
  async (t) => {
    const { server, url, copies } = await seeded(NOTES);
    const sleeping = async () => {
      const process = startGate(t, url, ['select 1', 'select pg_sleep(50)'], [...ECHOING, '--grace', '1s']);
      await process.logged(/\[next\] /);
      return Object.assign(process, { copy: process.events('database')[0].name });
    };
    const [killed, going] = [await sleeping(), await sleeping()];
    assert.doesNotMatch(fs.readFileSync(`/proc/${going.child.pid}/cmdline`, 'utf8'), new RegExp(PASSWORD));
    await server.query('postgres', 'create database traffic_duplicator_0123456789ab connection limit 1500000000');
    await killed.stop('SIGKILL');
    const kept = (await gate(t, url, [WRITE], [...ECHOING, '--database-keep'])).events('database')[0].name;
    await gate(t, url, [WRITE], ECHOING);
    assert.deepEqual(await copies(), [going.copy, kept, 'traffic_duplicator_0123456789ab'].sort());
    assert.deepEqual(await server.query(kept, 'select text from notes'), [{ text: 'hello' }]);
    await going.stop();
    for (const name of [kept, 'traffic_duplicator_0123456789ab'])
      await server.query('postgres', `drop database ${name}`);
    assert.deepEqual(await copies(), []);
  },
);

test('what keeps it from copying is named with its remedy, and nobody is disconnected', POSTGRES, async (t) => {
  const { server, name, url, copies } = await seeded(NOTES);
  await server.query('postgres', "create role clerk login password 'made-up'");
  const refusal = async (address, flags = ECHOING) => {
    const { status, stderr } = await gate(t, address, [WRITE], flags);
    assert.doesNotMatch(stderr, /made-up/);
    return `${status} ${stderr}`;
  };
  assert.match(
    await refusal(url.replace(`postgres:${PASSWORD}`, 'clerk:made-up')),
    /^1 .*may not copy.*ALTER ROLE "clerk" CREATEDB/s,
  );
  assert.match(await refusal(url.replace(PASSWORD, 'made-up-wrongly')), /^1 .*password authentication failed/s);
  assert.match(await refusal(`${url}_x`), /^1 .*there is no database/s);
  assert.match(await refusal('mysql2://ann:made-up@db.test/shop'), /^2 .*this is MySQL\. Leave --database out/s);
  assert.match(await refusal(url, ['--output-http', 'localhost:1']), /^2 .*only to commands that we start/s);
  assert.match(await refusal(url, sides('false')), /^1 .*did not come to listen/s);
  assert.match(
    await refusal(url, sides(`node ${ROOT}/test/support/priced-app.mjs`)),
    /^1 .*next never connected to its copy/is,
  );

  const user = new pg.Client(url);
  await user.connect();
  assert.match(await refusal(url), new RegExp(`^1 .*${name} is in use.*Stop the app`, 's'));
  assert.deepEqual([(await user.query('select 1 as one')).rows, await copies()], [[{ one: 1 }], []]);
  await user.end();
  assert.equal((await run(t, CLI, ['replay', '--input-tcp', '0', '--database', url, ...ECHOING])).status, 2);
});

test('the example finds its query for each row, and its wrong column', POSTGRES, async (t) => {
  const example = await run(t, `${ROOT}/examples/database/run`, []);
  assert.deepEqual(
    [
      example.status,
      ...example
        .events('finding')
        .map(({ route, path, copy }) => `${route} ${path} ${copy}`)
        .sort(),
    ],
    [1, 'GET /products (queries) 31 queries, 30 of them: select name from makers where id = ?', 'table orders tax 210'],
  );
});

test('a stored report with queries and rows accepts what it found then', POSTGRES, async (t) => {
  const stored = `${ROOT}/test/fixtures/version-1-database/report.json`;
  const example = await succeed(t, `${ROOT}/examples/database/run`, ['--compare-accept', stored]);
  assert.match(example.stderr, /apart from 2 accepted changes/);
});
