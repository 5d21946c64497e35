import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import http from 'node:http';
import { test } from 'node:test';
import { assertFields } from '../support/fields.ts';
import { read } from '../support/files.ts';
import { ask, serve } from '../support/network.ts';
import { copyProcessOf, wrap } from '../support/processes.ts';

const [CLIENTS, IDS_PER_SESSION, BATCH] = [8, 10, 500];
const MOST_MB = 200;

/** Gives each visitor a session and ten new ids, and knows its own cookies without keeping them. */
function forgetfulShop(mark, firstId) {
  let next = firstId;
  return http.createServer((request, response) => {
    if (request.method === 'GET') return response.writeHead(request.headers.cookie?.endsWith(mark) ? 200 : 401).end();
    const headers = {
      'Content-Type': 'application/json',
      'Set-Cookie': `sid=${randomBytes(16).toString('hex')}${mark}`,
    };
    response
      .writeHead(201, headers)
      .end(JSON.stringify(Array.from({ length: IDS_PER_SESSION }, () => ({ id: next++ }))));
  });
}

export function soakSessions(count) {
  test(`${count} sessions and ${count * IDS_PER_SESSION} ids leave the copy process's memory flat`, async (t) => {
    const [app, mirror] = [await serve(t, forgetfulShop('a', 1)), await serve(t, forgetfulShop('b', 5_000_001))];
    const { port, wrapper } = await wrap(
      t,
      ['--output-http', mirror.url, '--follow-sessions', '--compare', '--admin', 0],
      { app },
    );
    const [child, agent, peaks] = [await copyProcessOf(wrapper), new http.Agent({ keepAlive: true }), []];
    t.after(() => agent.destroy());
    for (let begun = 0, done = 0; done < count; ) {
      done += BATCH;
      const client = async () => {
        while (begun < done && ++begun) {
          const { headers, text } = await ask(port, '/orders', { body: '', agent });
          await ask(port, `/orders/${JSON.parse(text)[0].id}`, {
            headers: { Cookie: headers['set-cookie'][0] },
            agent,
          });
        }
      };
      await Promise.all(Array.from({ length: CLIENTS }, client));
      await wrapper.counted(({ compared }) => compared === done * 2);
      peaks.push(Math.round(/VmHWM:\s*(\d+)/.exec(read(`/proc/${child}/status`))[1] / 1024));
    }
    const [half, whole] = [peaks[peaks.length >> 1], peaks.at(-1)];
    t.diagnostic(`peak MB of the copy process: ${half} at half, ${whole} at the end`);
    assertFields((await wrapper.stop()).summary(), { sessions: count, no_session: 0, different: 0, dropped: 0 });
    assert.ok(whole < MOST_MB && (count < 100_000 || whole <= half * 1.1));
  });
}
