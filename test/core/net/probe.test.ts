import assert from 'node:assert/strict';
import { test } from 'node:test';
import { probe } from '../../../src/core/net/probe.ts';
import { freePort, httpServer } from '../../support/network.ts';

test('a process that gets no CPU for a while still tells a free port from a used one', async (t) => {
  const ports = [await freePort(), (await httpServer(t)).port];
  const states = Promise.all(ports.map((port) => probe({ host: '127.0.0.1', port })));
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 600);
  assert.deepEqual(await states, ['closed', 'open']);
});
