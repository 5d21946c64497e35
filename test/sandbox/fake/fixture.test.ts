import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { folder, ROOT } from '../../support/files.ts';
import { httpServer } from '../../support/network.ts';
import { run, succeed } from '../../support/processes.ts';

const USERS_TESTS = `
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { fixture } from '${ROOT}/dist/index.mjs';

const check = async ({ url }, path) => assert.equal(await (await fetch(url + path)).text(), 'real ' + path);
describe('in parallel', { concurrency: true }, () => {
  test('Lists Users', async (t) => check(await fixture(t), '/users'));
  test('../../Escape', async (t) => check(await fixture(t), '/escape'));
  test('by name', async () => {
    const fake = await fixture('Named');
    await check(fake, '/named').finally(fake.close);
  });
});`;

test('a fixture says how to record, proxies, records beside its test file, and then replies alone', async (t) => {
  const real = await httpServer(t, ({ url }, response) => response.end(`real ${url}`));
  const cwd = folder({ 'test/api.test.mjs': USERS_TESTS });
  const runTests = (runner, env) => runner(t, process.execPath, ['test/api.test.mjs'], { cwd, env });

  assert.match((await runTests(run)).stdout, /testdata\/lists users.gzob does not exist.*FAKERPC_RECORD=URL/);
  await runTests(succeed, { FAKERPC: real.url });
  assert.deepEqual(fs.readdirSync(`${cwd}/test`), ['api.test.mjs']);
  await runTests(succeed, { FAKERPC_RECORD: real.url });
  assert.deepEqual(fs.readdirSync(`${cwd}/test/testdata`), ['.._.._escape.gzob', 'lists users.gzob', 'named.gzob']);
  await runTests(succeed);
  assert.equal(real.requests.length, 6);
});
