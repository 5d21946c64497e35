import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { board, boardUser, COOKIE_STYLES, ID_MAKERS, seeded } from '../support/board.ts';
import { mirrorTo, trafficOf, USERS } from '../support/interleaving.ts';
import { ask, httpServer, numbered } from '../support/network.ts';
import { CLI, succeed, wrap } from '../support/processes.ts';
import { check } from '../support/properties.ts';

for (const ids of Object.keys(ID_MAKERS)) {
  test(`with ${ids} for ids, each copy runs as its own user and on its own record, and both sides end alike`, () => {
    const property = fc.property(fc.noShrink(fc.noBias(fc.nat())), (number) => {
      for (const cookies of COOKIE_STYLES) {
        const options = { ids, cookies, seed: `${number} ${ids} ${cookies}` };
        const [app, mirror, random] = [board(options, 0), board(options, 1), seeded(options.seed)];
        mirrorTo(mirror, trafficOf(app, random), random);
        assert.deepEqual([mirror.log, mirror.state()], [app.log, app.state()]);
      }
    });
    check(property, { cost: 5000 });
  });
}

for (const cookies of COOKIE_STYLES) {
  test(`the same holds for real connections that are recorded and replayed, with ${cookies} cookies`, async (t) => {
    const options = { ids: 'numbers a little apart', cookies, seed: 1 };
    const [app, mirror] = [board(options, 0), board(options, 1)];
    const handlerOf =
      (side) =>
      ({ method, url, headers, body }, response) => {
        const answer = side.answer({ line: `${method} ${url}`, headers, cookie: headers.cookie, body: String(body) });
        response.writeHead(answer.status ?? 200, answer.headers).end(answer.body);
      };
    async function browse(port, name) {
      const steps = boardUser(name, seeded(name));
      for (let step = steps.next(); !step.done; ) {
        const [method, path] = step.value.line.split(' ');
        const { headers, text } = await ask(port, path, {
          method,
          headers: step.value.headers,
          body: step.value.body || undefined,
        });
        step = steps.next({
          headers: { Location: headers.location, 'Set-Cookie': headers['set-cookie'] ?? [] },
          body: text,
        });
      }
    }
    const recording = ['--output-file', 'board.gor', '--track-response'];
    const { port, wrapper } = await wrap(t, recording, { app: await httpServer(t, handlerOf(app)) });
    await Promise.all(numbered(USERS, 'user').map((name) => browse(port, name)));
    await wrapper.stop();
    // Live copies give up their order when they are a second late, as they are on a busy machine.
    const { url } = await httpServer(t, handlerOf(mirror));
    await succeed(t, CLI, [
      'replay',
      '--input-file',
      `${wrapper.cwd}/board_0.gor`,
      '--output-http',
      url,
      '--follow-sessions',
    ]);
    assert.ok(Object.keys(app.log).length > USERS * 15);
    assert.deepEqual([mirror.log, mirror.state()], [app.log, app.state()]);
  });
}
