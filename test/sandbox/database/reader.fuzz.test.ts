import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { message } from '../../../src/sandbox/database/login.ts';
import { QueryReader } from '../../../src/sandbox/database/query-reader.ts';
import { countedStatements } from '../../../src/sandbox/database/statements.ts';
import { check, cuts, cutUp } from '../../support/properties.ts';

const QUERY = fc.record({
  protocol: fc.constantFrom('simple', 'extended', 'in batches', 'failing'),
  table: fc.constantFrom('cups', 'pots', 'pg_class'),
  rows: fc.nat(5),
});

function feed(reader, bytes, places) {
  for (const piece of cutUp(bytes, places)) reader.push(piece);
}

const holds = (arbitraries, property) => check(fc.property(...arbitraries, property));

/** What the client sends, and what the server answers. */
function conversationOf({ protocol, table, rows }) {
  const sql = `select * from ${table}`;
  const data = Array.from({ length: rows }, () => message('D', 'Z\0\0\0'));
  const [ready, done] = [message('Z', Buffer.from('I')), message('C', 'SELECT')];
  if (protocol === 'simple') return [[message('Q', sql)], [message('T', 0), ...data, done, ready]];
  const [start, execute, sync] = [
    [message('P', table, sql, 0), message('B', '', table, 0)],
    message('E', '', 0),
    message('S'),
  ];
  if (protocol === 'extended')
    return [
      [...start, execute, sync],
      [message('1'), message('2'), ...data, done, ready],
    ];
  if (protocol === 'failing')
    return [
      [...start, execute, sync],
      [...data, message('E', 'Mno', ''), ready],
    ];
  return [
    [...start, ...data.map(() => execute), execute, sync],
    [...data.flatMap((row) => [row, message('s')]), done, ready],
  ];
}

test('each query is counted once with its own rows, however it is pipelined and cut', () => {
  holds([fc.array(QUERY), cuts], (queries, places) => {
    const seen = [];
    const reader = new QueryReader(([statement]) => {
      const entry = { statement, rows: 0 };
      if (statement) seen.push(entry);
      return () => entry.rows++;
    });
    const conversations = queries.map(conversationOf);
    feed(reader.fromClient, Buffer.concat(conversations.flatMap(([sent]) => sent)), places);
    feed(reader.fromServer, Buffer.concat(conversations.flatMap(([, answered]) => answered)), places);
    const own = queries.filter(({ table }) => table !== 'pg_class');
    assert.deepEqual(
      seen,
      own.map(({ table, rows }) => ({ statement: `select * from ${table}`, rows })),
    );
  });
});

test('any bytes are read without a fault, and left as they are', () => {
  const typed = fc
    .tuple(fc.constantFrom(...'QPBESFDdCsIZG'), fc.uint8Array())
    .map(([type, body]) => message(type, Buffer.from(body)));
  holds([fc.array(fc.oneof(typed, typed, fc.uint8Array())), cuts], (pieces, places) => {
    const bytes = Buffer.concat(pieces);
    const reader = new QueryReader(() => () => {});
    for (const direction of [reader.fromClient, reader.fromServer]) feed(direction, bytes, places);
    assert.deepEqual(bytes, Buffer.concat(pieces));
  });
});

test('no value of a statement is kept, whatever it holds', () => {
  const text = fc
    .array(fc.constantFrom("'", '"', ';', '--', '/*', '*/', '$$', '\\', '\n', 'e', ' '))
    .map((parts) => `secret${parts.join('')}secret`);
  holds([text], (value) => {
    const quoted = value.replaceAll("'", "''");
    const literals = [`'${quoted}'`, `E'${quoted.replaceAll('\\', '\\\\')}'`, `$tag$${value}$tag$`];
    assert.deepEqual(countedStatements(`insert into t values (${literals.join(', ')})`), ['insert into t values (?)']);
  });
});
