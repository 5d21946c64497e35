import assert from 'node:assert/strict';
import { test } from 'node:test';
import { childrenOf, isRunning, LINUX, startWrapper } from '../../support/processes.ts';
import { eventually } from '../../support/waiting.ts';

test('after kill -9 of the wrapper, nothing that it started stays behind', LINUX, async (t) => {
  const flags = ['--output-http', '127.0.0.1:1', '--compare', '--middleware', 'sleep 60', '--admin', 0];
  const app = 'trap "" TERM; setsid sleep 60 & echo "left=$!"; sleep 60';
  const { wrapper } = await startWrapper(t, [...flags, '--', app]);
  const [, left] = await wrapper.printed(/left=(\d+)/);
  await wrapper.logged(/at=admin/);
  const family = await eventually(() => childrenOf(wrapper, /./).length === 5 && childrenOf(wrapper, /./));
  assert.equal(childrenOf(wrapper, /^\S*node\0/).length, 1);
  wrapper.child.kill('SIGKILL');
  await eventually(() => ![...family, Number(left)].some(isRunning));
});
