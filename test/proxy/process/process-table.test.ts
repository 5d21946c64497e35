import assert from 'node:assert/strict';
import net from 'node:net';
import { test } from 'node:test';
import { addressesFromLsof, addressesFromProc } from '../../../src/proxy/process/listening-sockets.ts';
import { PROC_TABLE, PS_TABLE } from '../../../src/proxy/process/process-table.ts';
import { serve } from '../../support/network.ts';
import { needs } from '../../support/packages.ts';
import { LINUX, start } from '../../support/processes.ts';
import { eventually } from '../../support/waiting.ts';

const SOURCES = [
  ['/proc', PROC_TABLE, addressesFromProc, LINUX],
  ['ps and lsof', PS_TABLE, addressesFromLsof, needs('ps', 'lsof')],
];

for (const [name, table, addressesOf, options] of SOURCES) {
  test(`${name} can tell a process's parent, group, variables and state`, options, async (t) => {
    const sleeper = start(t, process.execPath, ['-e', 'console.log("up"); setTimeout(() => {}, 60000)'], {
      env: { PORT: 5001 },
    });
    await sleeper.printed(/up/);
    const { pid } = sleeper.child;
    const { startedAt, cpuMs, ...row } = (await table.rows()).find((row) => row.pid === pid);
    assert.deepEqual(row, { pid, parent: process.pid, group: pid, isSuspended: false });
    assert.ok(startedAt >= (await table.row(process.pid)).startedAt);
    assert.deepEqual(await table.withVariable([process.pid, pid], 'PORT=5001'), [pid]);
    assert.deepEqual(await table.withVariable([pid], 'PORT=500'), []);
    sleeper.child.kill('SIGSTOP');
    await eventually(async () => (await table.row(pid)).isSuspended);
    await sleeper.stop('SIGKILL');
    assert.equal(await table.row(pid), undefined);
  });

  test(`${name} can tell how much CPU time a process has used`, options, async (t) => {
    const script = 'while (process.cpuUsage().user < 1.1e6); console.log("done"); setTimeout(() => {}, 60000)';
    const worker = start(t, process.execPath, ['-e', script]);
    await worker.printed(/done/);
    const { cpuMs } = await table.row(worker.child.pid);
    assert.ok(cpuMs >= 1000 && cpuMs < 10_000, String(cpuMs));
  });

  test(`${name} can tell where a process listens`, options, async (t) => {
    const { port } = await serve(t, net.createServer());
    const everywhere = net.createServer().listen(0);
    t.after(() => everywhere.close());
    const found = await addressesOf([process.pid]);
    assert.equal(found.find((address) => address.port === port)?.host, '127.0.0.1');
    assert.match(found.find((address) => address.port === everywhere.address().port)?.host, /^(?:::|0\.0\.0\.0)$/);
    assert.deepEqual(await addressesOf([start(t, 'cat', []).child.pid]), []);
  });
}
