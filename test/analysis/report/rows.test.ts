import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { test } from 'node:test';
import { deflateSync } from 'node:zlib';
import { Comparer } from '../../../src/analysis/report/comparing/comparer.ts';
import { Findings } from '../../../src/analysis/report/tally/findings.ts';
import { FILES, NOW } from '../../support/verdict.ts';

let draws = 0;
/** The same bytes in every run. */
const random = (length, encoding) =>
  createHash('shake256', { outputLength: length }).update(String(++draws)).digest(encoding);

/** Compares the rows that each side has inserted into one table. */
async function findingsOf(rowsOf) {
  const comparer = new Comparer((_, work) => work());
  const lists = { headers: [], ignores: [], routes: [], operations: [], redactHeaders: [], redactFields: [] };
  comparer.addOutput({ output: 'next', mask: { secretHeaders: [], secretFields: [], secretValues: [] }, ...lists }, []);
  const sideOf = (name) => {
    const rows = rowsOf(name).map((row, at) => ({ id: at + 1, ...row }));
    const shape = { name: 'things', columns: Object.keys(rows[0]), key: ['id'], counters: ['id'], references: {} };
    return {
      baseUrl: `http://${name}.test`,
      tables: [{ ...shape, gone: [], come: rows.map((row) => JSON.stringify(row)) }],
    };
  };
  comparer.compareRows('next', {
    baseline: sideOf('main'),
    mirror: sideOf('next'),
    startedAt: NOW,
    endedAt: NOW + 9000,
  });
  const findings = new Findings();
  for (const tally of comparer.takeTallies()) findings.add(tally);
  return (await findings.report(FILES)).routes.flatMap((route) =>
    route.findings.map(({ path, count }) => `${path} ${count}`),
  );
}

const SECRETS = {
  hex: () => random(20, 'hex'),
  base64: () => random(32, 'base64'),
  base64url: () => random(24, 'base64url'),
  bcrypt: () => `$2b$12$${random(40, 'base64').replaceAll('+', '.').slice(0, 53)}`,
  argon2: () =>
    `$argon2id$v=19$m=65536,t=3,p=4$${random(16, 'base64').slice(0, 22)}$${random(32, 'base64').slice(0, 43)}`,
  pbkdf2: () => `pbkdf2_sha256$600000$${random(16, 'base64url')}$${random(32, 'base64')}`,
  'a salt and a hash': () => `${random(16, 'hex')}:${random(64, 'hex')}`,
  'a signed session': () =>
    `.${deflateSync(`{"hash":"${random(32, 'hex')}"}`).toString('base64url')}:1t${random(3, 'hex')}:${random(32, 'base64url')}`,
  bytes: () => `\\x${random(16, 'hex')}`,
};

for (const [name, make] of Object.entries(SECRETS)) {
  test(`${name} in a row is noise, and a wrong value beside it is found`, async () => {
    const rowsOf = (side) =>
      Array.from({ length: 300 }, (_, at) => ({
        owner: `user${at}`,
        data: make(),
        tax: side === 'next' && at === 7 ? 21 : 19,
      }));
    assert.deepEqual(await findingsOf(rowsOf), ['tax 1']);
  });
}

test('a random value that both sides share in other rows is data', async () => {
  const sums = Array.from({ length: 5 }, SECRETS.hex);
  const rowsOf = (side) =>
    sums.map((sum, at) => ({ file: `file${at}`, checksum: side === 'next' && at === 2 ? SECRETS.hex() : sum }));
  assert.deepEqual(await findingsOf(rowsOf), ['checksum 1']);
});
