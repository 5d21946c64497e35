import assert from 'node:assert/strict';
import { test } from 'node:test';
import { SUBCOMMANDS } from '../../src/cli/subcommands.ts';
import { commandsOf, OPTIONS } from '../../src/config/options/table.ts';
import { ROOT } from '../support/files.ts';
import { CLI, run, succeed, WRAPPER } from '../support/processes.ts';

for (const [name, { options, main }] of Object.entries(SUBCOMMANDS)) {
  test(`the help of ${name} opens with an example and options that it takes`, async (t) => {
    const { stdout } = await succeed(t, CLI, [name, '--help']);
    assert.match(
      stdout,
      new RegExp(`Examples:.*traffic-duplicator ${name}.*The main options:.*All options follow`, 's'),
    );
    assert.deepEqual(
      main.filter((own) => !commandsOf(OPTIONS[own]).includes(options)),
      [],
    );
  });
}

test("so does the wrapper's", async (t) => {
  assert.match((await succeed(t, WRAPPER, ['--help'])).stdout, /Examples:.*The main options:.*All options follow/s);
});

test('a name that matches no test is an error', async (t) => {
  const { status, stderr } = await run(t, `${ROOT}/scripts/test`, ['test/layout.test.ts', 'test/gone/*.test.ts']);
  assert.deepEqual([status, stderr], [2, 'No test file matches test/gone/*.test.ts.\n']);
});
