import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ABUSES, relayedInFull, tolerantApp } from '../../support/abuse.ts';
import { ask, httpServer } from '../../support/network.ts';
import { wrapWithMirror } from '../../support/processes.ts';

for (const [name, abuse] of Object.entries(ABUSES)) {
  test(`with ${name} under way, an honest client is served and copied`, async (t) => {
    const [app, mirror] = [
      await tolerantApp(t, (request, response) => request.resume().on('end', () => response.end('ok'))),
      await httpServer(t),
    ];
    const { port, wrapper } = await wrapWithMirror(t, ['--admin', 0], { app, mirror });
    const sockets = await abuse(port);
    await relayedInFull(sockets, app);
    // Pipelined requests are real ones, and may fill the queue for a moment.
    await wrapper.counted(({ seen, pending }) => !name.includes('pipelining') || (seen === 200_000 && pending === 0));
    assert.equal((await ask(port, '/honest', { body: 'x'.repeat(300_000) })).text, 'ok');
    await mirror.until(() => mirror.requests.at(-1)?.body.length === 300_000);
    for (const socket of sockets) socket.destroy();
    const { seen, sent } = (await wrapper.stop()).summary();
    assert.ok(seen > sockets.length && sent === mirror.requests.length, wrapper.stderr);
  });
}
