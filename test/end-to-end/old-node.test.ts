import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { folder, ROOT } from '../support/files.ts';
import { CLI, run, WRAPPER } from '../support/processes.ts';

/** A PATH whose `node` gives this version, and can do nothing else. */
function pathWith(version) {
  return `${folder({ node: `#!/bin/sh\n[ "$1" = --version ] && echo ${version} || echo ran` })}:${process.env.PATH}`;
}

test('a Node that is too old is named as such, by every command', async (t) => {
  const commands = [
    [WRAPPER, 'true'],
    [WRAPPER, '--help'],
    [CLI, 'check'],
    [CLI, '--version'],
    [`${ROOT}/scripts/setup`],
  ];
  for (const version of ['v0.10.48', 'v18.20.8', 'v20.18.3', 'v21.7.3', 'v22.11.0']) {
    for (const [command, ...args] of commands) {
      const { status, stdout, stderr } = await run(t, command, args, { env: { PATH: pathWith(version) } });
      assert.deepEqual([status, stdout], [1, '']);
      assert.match(stderr, new RegExp(`needs Node 20\\.19 .* is ${version}, which is too old`));
    }
  }
});

test('the oldest Node of each line that will do is used', async (t) => {
  for (const version of ['v20.19.0', 'v22.12.0', 'v23.0.0', 'v100.0.0']) {
    assert.equal((await run(t, CLI, ['check'], { env: { PATH: pathWith(version) } })).stdout, 'ran\n');
  }
});

test('failing open, the app runs alone on PORT with an old Node or none', async (t) => {
  const args = ['--output-null', '--', '/bin/sh', '-c', 'echo "$PORT $NODE_OPTIONS"; exit 7'];
  const cases = [
    [{ PATH: pathWith('v18.20.8'), TRAFFIC_DUPLICATOR_FAIL_OPEN: '1' }, {}],
    [{ PATH: pathWith('v18.20.8') }, { '.env': 'TRAFFIC_DUPLICATOR_FAIL_OPEN="true"\r\n' }],
    [{ PATH: '/nowhere', TRAFFIC_DUPLICATOR_FAIL_OPEN: '1' }, {}],
  ];
  for (const [env, files] of cases) {
    const options = { cwd: folder(files), env: { PORT: 4321, NODE_OPTIONS: '--no-warnings', ...env } };
    const { status, stdout, stderr } = await run(t, WRAPPER, args, options);
    assert.deepEqual([status, stdout], [7, '4321 --no-warnings\n']);
    assert.match(stderr, /needs Node 20\.19.*The app runs alone/);
  }
});

test('failing open, the app runs alone when our own Node cannot load', async (t) => {
  const root = folder({ 'libexec/node': '#!/bin/sh\necho "libatomic.so.1: cannot open" >&2; exit 127' });
  for (const part of ['bin', 'dist']) fs.cpSync(`${ROOT}/${part}`, `${root}/${part}`, { recursive: true });
  const start = (env) =>
    run(t, `${root}/bin/start-traffic-duplicator`, ['echo $PORT'], { env: { PORT: 4321, ...env } });
  const [open, closed] = [await start({ TRAFFIC_DUPLICATOR_FAIL_OPEN: '1' }), await start({})];
  assert.deepEqual([open.status, open.stdout, closed.status, closed.stdout], [0, '4321\n', 1, '']);
  for (const { stderr } of [open, closed]) assert.match(stderr, /does not run here \(status 127\): libatomic/);
});
