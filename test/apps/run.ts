// npm run test:apps [-- NAME]. Each app is used in Chromium and recorded once. That recording is then the gate for the
// same code, and for a planted regression. Each side has its own secret, its own database and its own ids.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { openBrowser } from '../support/browser.ts';
import { folder, read } from '../support/files.ts';
import { findingsOf } from '../support/noisy-api.ts';
import { CLI, run, startWrapper } from '../support/processes.ts';
import { django } from './django.ts';
import { redmine } from './redmine.ts';
import { USERS } from './support.ts';
import { wordpress } from './wordpress.ts';

const APPS = { django, redmine, wordpress };
const [only] = process.argv.slice(2);
assert.ok(only === undefined || only in APPS, `name one of ${Object.keys(APPS).join(', ')}`);

async function record(t, app, side) {
  const flags = ['--output-file', 'traffic.gor', '--track-response', '--copy-buffer-size', '8mb'];
  const { port, wrapper } = await startWrapper(t, [...flags, '--', `cd ${side} && ${app.command}`]);
  await wrapper.logged(/at=ready/);
  const browser = await openBrowser(t);
  for (const user of USERS) {
    const context = await browser.newContext({ baseURL: `http://127.0.0.1:${port}` });
    await app.use(await context.newPage(), user);
    await context.close();
  }
  await wrapper.stop();
  return `${wrapper.cwd}/traffic_*.gor`;
}

async function gate(t, app, recording, [baseline, mirror], more = []) {
  const replay = await run(t, CLI, [
    ...['replay', '--input-file', recording, '--rate', 'max', '--output-http-timeout', '1m'],
    ...['--follow-sessions', '--compare', '--fail-on-diff', '--compare-report', 'report.json', ...(app.flags ?? [])],
    ...['--baseline-command', `cd ${baseline} && ${app.command}`, '--output-command', `cd ${mirror} && ${app.command}`],
    ...more,
  ]);
  const report = JSON.parse(read(replay.cwd, 'report.json'));
  const [{ message }] = replay.events('verdict').slice(-1);
  t.diagnostic(message);
  return {
    report,
    printed: replay.stdout,
    status: replay.status,
    findings: findingsOf(report),
    log: replay.stderr.slice(-3000),
  };
}

for (const [name, app] of Object.entries(APPS).filter(([each]) => (only ?? each) === each)) {
  test(name, async (t) => {
    const seed = folder();
    await app.install(t, seed);
    let sides = 0;
    const newSide = () => {
      const side = folder();
      fs.cpSync(seed, side, { recursive: true });
      app.setApart(side, ++sides * 1000);
      return side;
    };
    const live = newSide();
    const recording = await record(t, app, live);
    const written = app.written(live);
    assert.ok(written.length >= 2 * USERS.length, written.join('\n'));

    await t.test('the same code passes, and every write lands on both sides', async (t) => {
      const both = [newSide(), newSide()];
      const { status, findings, log } = await gate(t, app, recording, both);
      assert.deepEqual([findings, ...both.map(app.written)], [[], written, written]);
      assert.equal(status, 0, log);
    });

    const regressed = () => {
      const both = [newSide(), newSide()];
      app.regression.plant(both[1]);
      return both;
    };
    const found = [];
    await t.test(`it is found that ${app.regression.name}, and nothing else is`, async (t) => {
      const { status, findings, report } = await gate(t, app, recording, regressed());
      const others = findings.filter((finding) => !app.regression.finding.test(finding));
      assert.deepEqual({ status, isFound: findings.length > 0, others }, { status: 1, isFound: true, others: [] });
      found.push(...report.routes.flatMap((route) => route.findings));
    });

    await t.test('--reproduce finds it again', async (t) => {
      const [{ path, kind, example }] = found;
      const { printed } = await gate(t, app, recording, regressed(), ['--reproduce', example.exchange]);
      assert.ok(printed.includes(`\n${path} ${kind}\n`), printed);
    });

    await t.test('the offered lines accept it', async (t) => {
      const lines = `${folder({ lines: found.flatMap(({ accept }) => accept).join('\n') })}/lines`;
      const { status, log } = await gate(t, app, recording, regressed(), ['--compare-accept', lines]);
      assert.equal(status, 0, log);
    });
  });
}
