import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { board, boardUser, COOKIE_STYLES, ID_MAKERS, seeded } from '../../support/board.ts';
import { compare } from '../../support/comparing.ts';
import { mirrorTo, trafficOf, USERS } from '../../support/interleaving.ts';
import { ask, numbered } from '../../support/network.ts';
import { check } from '../../support/properties.ts';

for (const ids of Object.keys(ID_MAKERS)) {
  test(`with ${ids} for ids, each copy runs as its own user and on its own record, and both sides end alike`, (t) => {
    const clock = { now: 0 };
    t.mock.timers.enable({ apis: ['setTimeout'] });
    // A mock would keep each of the millions of calls.
    performance.now = () => clock.now;
    t.after(() => delete performance.now);
    const seeds = fc.noShrink(fc.noBias(fc.nat()));
    const property = fc.property(seeds, fc.constantFrom(...COOKIE_STYLES), fc.boolean(), (number, cookies, isLive) => {
      const options = { ids, cookies, seed: `${number} ${ids} ${cookies}` };
      const [app, mirror, random] = [board(options, 0), board(options, 1), seeded(options.seed)];
      const onRun = ({ line, headers: { 'x-step': step } }) =>
        assert.equal(`${step}, ${line}: ${mirror.log[step]}`, `${step}, ${line}: ${app.log[step]}`);
      clock.now = 0;
      mirrorTo(mirror, trafficOf(app, random), { random, onRun, clock: isLive && clock });
      assert.deepEqual([mirror.log, mirror.state()], [app.log, app.state()]);
    });
    check(property, { cost: 100, mostRuns: 400, shrinks: false });
  });
}

for (const cookies of COOKIE_STYLES) {
  test(`the same holds through the wrapper, with ${cookies} cookies`, async (t) => {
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
    const traffic = (port) => Promise.all(numbered(USERS, 'user').map((name) => browse(port, name)));
    await compare(t, [app, mirror].map(handlerOf), traffic, ['--follow-sessions']);
    assert.ok(Object.keys(app.log).length > USERS * 15);
    assert.deepEqual([mirror.log, mirror.state()], [app.log, app.state()]);
  });
}
