import assert from 'node:assert/strict';
import { createHash, randomBytes, randomInt } from 'node:crypto';
import fs from 'node:fs';
import http from 'node:http';
import { buffer } from 'node:stream/consumers';
import { test } from 'node:test';
import { setTimeout as delay } from 'node:timers/promises';
import { ABUSES, relayedInFull, tolerantApp } from '../support/abuse.ts';
import { assertFields } from '../support/fields.ts';
import { folder, read } from '../support/files.ts';
import { ask, freePort, serve } from '../support/network.ts';
import { CLI, childrenOf, copyProcessOf, start, wrap } from '../support/processes.ts';
import { eventually } from '../support/waiting.ts';
import { MOOD_NAMES, moodyMirror } from './moody-mirror.ts';
import { soakSessions } from './sessions.ts';

// npm run soak [-- SECONDS]. It reads /proc, so it needs Linux.

const SECONDS = Number(process.argv[2] ?? 600);
assert.ok(SECONDS >= 20 && SECONDS <= 3600, 'give a number of seconds from 20 to 3600');
const CYCLES = Math.max(3, Math.round(SECONDS / 60));
const [CLIENTS, PAUSE_MS] = [8, 10];
const MOST_GROWTH_MB = 20;
// The idle process, the default --memory-limit, and room for garbage that is not yet collected.
const MOST_MB = 170;

const NOISE = randomBytes(1 << 20);
const digest = (bytes) => createHash('md5').update(bytes).digest('hex');
const megabytes = ({ child }, kind) =>
  Math.round(new RegExp(`${kind}:\\s*(\\d+)`).exec(read(`/proc/${child.pid}/status`))[1] / 1024);
const descriptors = ({ child }) => fs.readdirSync(`/proc/${child.pid}/fd`).length;

// A path is /NUMBER/DIGEST_OF_THE_BODY/SIZE_OF_THE_ANSWER, so every party can check every byte.
const answerTo = (path) => NOISE.subarray(path.split('/')[1] % 1000).subarray(0, Number(path.split('/')[3]));

/** Where connections break, a GET is sent once more. A write never is. */
function checker({ breaksConnections = false } = {}) {
  const [numbers, resent, faults] = [new Set(), new Set(), []];
  const check = async (request) => {
    const [, number, expected] = request.url.split('/');
    const isWhole = digest(await buffer(request)) === expected;
    const mayRepeat = breaksConnections && request.method === 'GET' && !resent.has(number);
    if (!isWhole || (numbers.has(number) && !mayRepeat)) faults.push(request.url);
    if (numbers.has(number)) resent.add(number);
    numbers.add(number);
  };
  return { numbers, faults, check };
}

/** Checks each request, and gives the app's answer unless it `isBrief`. */
function checkingServer(t, { check }, { isBrief = false } = {}) {
  const answer = (request, response) => check(request).then(() => response.end(isBrief ? '' : answerTo(request.url)));
  return serve(t, http.createServer(answer));
}

async function sidecarBefore(t, appPort, mirror) {
  const port = await freePort();
  const env = { TRAFFIC_DUPLICATOR_OPTIONS: `--output-http ${mirror.url}` };
  const sidecar = start(t, CLI, ['tee', '--sidecar', '-p', port, '-f', `127.0.0.1:${appPort}`], { env });
  await sidecar.logged(/at=ready/);
  return { front: port, sidecar };
}

/** Like a proxy, it also mirrors the request to `intakePort`. */
async function askAndCheck(port, intakePort, number, agent) {
  const body =
    number % 3 === 0
      ? NOISE.subarray(number % 1000).subarray(0, number % 30 === 0 ? 300_000 : number % 5000)
      : undefined;
  const path = `/${number}/${digest(body ?? '')}/${number % 50 === 1 ? 500_000 : number % 3000}`;
  const headers = number % 6 === 0 ? { 'Transfer-Encoding': 'chunked' } : {};
  const { status, bytes } = await ask(port, path, { body, headers, agent: number % 101 === 0 ? false : agent });
  assert.ok(status === 200 && bytes.equals(answerTo(path)), `a wrong answer to ${path}`);
  assert.equal((await ask(intakePort, path, { body, headers, agent })).status, 202);
}

test(`${SECONDS} s of mixed traffic, while the copy process is killed and stopped, and the mirror in turn ${MOOD_NAMES.join(', ')}`, async (t) => {
  const [atApp, atSteady, atOpened, atBaseline, atSidecars, atIntakes] = Array.from({ length: 6 }, () => checker());
  const [atMoody, atFollowed] = Array.from({ length: 2 }, () => checker({ breaksConnections: true }));
  const app = await checkingServer(t, atApp);
  const steady = await checkingServer(t, atSteady, { isBrief: true });
  const moody = await moodyMirror(t, (request) =>
    (request.headers['x-followed'] ? atFollowed : atMoody).check(request),
  );
  const [opened, baseline] = [await checkingServer(t, atOpened), await checkingServer(t, atBaseline)];
  const options = `--output-http ${steady.url},${moody.url} --output-http-timeout 2s --admin 0
    [opened]\n--output-http ${opened.url} --compare --redact-field password
    --compare-baseline ${baseline.url} --compare-latency 300%
    [followed]\n--output-http ${moody.url} --follow-sessions --http-set-header 'X-Followed: 1'`;
  const { port, wrapper } = await wrap(t, [], { app, cwd: folder({ 'config/duplicator.options': options }) });
  const { front, sidecar } = await sidecarBefore(t, port, await checkingServer(t, atSidecars, { isBrief: true }));
  const behindIntake = await checkingServer(t, atIntakes, { isBrief: true });
  const intake = start(t, CLI, ['replay', '--input-http', 0, '--output-http', behindIntake.url]);
  const [admin, intakePort] = [await wrapper.port('admin'), await intake.port('listening')];
  await copyProcessOf(wrapper);
  const idleDescriptors = descriptors(wrapper);

  const agent = new http.Agent({ keepAlive: true });
  const processes = { wrapper, sidecar, intake };
  const peaks = { wrapper: [], sidecar: [], intake: [] };
  let [asked, isOver] = [0, false];
  const client = async () => {
    while (!isOver) await askAndCheck(front, intakePort, asked++, agent).then(() => delay(PAUSE_MS));
  };
  const moods = async () => {
    for (let cycle = 0; cycle < CYCLES && !isOver; cycle++) {
      for (const name of MOOD_NAMES) {
        await moody.become(name);
        await delay((SECONDS * 1000) / CYCLES / MOOD_NAMES.length);
      }
      for (const [name, each] of Object.entries(processes)) peaks[name].push(megabytes(each, 'VmHWM'));
    }
  };
  const sabotage = async () => {
    for (await delay(randomInt(8000)); !isOver; await delay(randomInt(8000))) {
      const signal = ['SIGKILL', 'SIGSTOP', 'SIGCONT'][randomInt(3)];
      for (const child of childrenOf(wrapper, /copy-process/)) process.kill(child, signal);
      assert.ok([200, 412].includes((await ask(admin, '/verdict', { agent: false })).status));
    }
  };
  await Promise.race([moods(), sabotage(), ...Array.from({ length: CLIENTS }, client)]).finally(() => {
    isOver = true;
  });
  await eventually(
    () =>
      [atSteady, atSidecars, atIntakes].every(({ numbers }) => numbers.size === asked) &&
      Object.keys(agent.sockets).length === 0,
  );
  agent.destroy();
  await eventually(() => descriptors(wrapper) <= idleDescriptors + 1);

  for (const each of Object.values(processes)) await each.stop();
  t.diagnostic(`${asked} requests; peak MB after each cycle: ${JSON.stringify(peaks)}`);
  t.diagnostic(wrapper.stderr.match(/at=summary.*/g).join('\n'));
  assert.deepEqual([atApp.faults, atSteady.faults, atMoody.faults, atApp.numbers.size], [[], [], [], asked]);
  assertFields(wrapper.summary(steady.address), { seen: asked, sent: asked });
  const { seen, sent, failed } = wrapper.summary(moody.url.replace('http://', ''));
  assert.ok(seen === asked && sent > 0 && failed > 0 && sent <= atMoody.numbers.size);
  const throughChild = wrapper.summary('opened');
  assert.ok(throughChild.seen === asked && throughChild.compared > 0 && throughChild.sent <= atOpened.numbers.size);
  assert.deepEqual([atOpened.faults, throughChild.different], [[], 0]);
  assert.deepEqual([atFollowed.faults, wrapper.summary('followed').seen], [[], asked]);
  assert.deepEqual([atBaseline.faults, wrapper.summary('opened-2').seen], [[], asked]);
  assert.deepEqual(
    [atSidecars.faults, atIntakes.faults, sidecar.summary().sent, intake.summary().sent],
    [[], [], asked, asked],
  );
  for (const each of Object.values(peaks))
    assert.ok(each.at(-1) - each[Math.floor(CYCLES / 3)] <= MOST_GROWTH_MB && each.at(-1) < MOST_MB);
});

// The tables are full only after some 30,000 sessions, so a short soak cannot show that memory is flat.
soakSessions(SECONDS >= 600 ? 100_000 : 5000);

for (const [name, abuse] of Object.entries(ABUSES)) {
  test(`memory stays bounded with ${name}`, async (t) => {
    const [app, hung] = [await tolerantApp(t), await serve(t, http.createServer())];
    const { port, wrapper } = await wrap(t, ['--output-http', hung.url, '--grace', 0], { app });
    const sockets = await abuse(port);
    await relayedInFull(sockets, app);
    const peak = megabytes(wrapper, 'VmHWM');
    for (const socket of sockets) socket.destroy();
    t.diagnostic(`peak ${peak} MB`);
    assert.ok(peak < MOST_MB);
  });
}
