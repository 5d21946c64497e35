import assert from 'node:assert/strict';
import { test } from 'node:test';
import { toExchange } from '../../../src/traffic/formats/logs/logged-request.ts';
import { LogParser } from '../../../src/traffic/formats/logs/parser.ts';
import { google, NOON, PROXY_LOGS } from '../../support/proxy-logs.ts';
import { replay } from '../../support/replay.ts';

const json = JSON.stringify;

for (const [name, [lines, expected]] of Object.entries(PROXY_LOGS)) {
  test(`each request is read once, with a status only if it is the app's: ${name}`, () => {
    const parser = new LogParser(lines);
    const logged = lines.flatMap((line) => parser.parse(line) ?? []);
    const exchanges = logged.map((each) => toExchange(each, '', 0));
    assert.deepEqual(
      exchanges.map(({ request, response }) => `${request.target} ${response?.message.status ?? ''}`.trim()),
      expected,
    );
    assert.deepEqual([...new Set(logged.map(({ time }) => time.ms))], [Date.parse(NOON)]);
  });
}

test('a log with its newest entry first is played in order, as lines and as one JSON list', async (t) => {
  const entries = Array.from({ length: 500 }, (_, at) => google(499 - at, { note: 'x'.repeat(200) }));
  for (const log of [json(entries, null, 2), entries.map((entry) => json(entry)).join('\n')]) {
    const { mirror, status } = await replay(t, { log }, ['--rate', 'max']);
    assert.deepEqual([status, mirror.urls()], [0, entries.map((_, at) => `/${at}`)]);
  }
});

test('a JSON list that is cut short or damaged fails the replay', async (t) => {
  const whole = json([google(1), google(2), google(3)], null, 2);
  for (const log of [whole.slice(0, -40), whole.replace(/"status": 403(?![\s\S]*403)/, '"status" 403')]) {
    const { status, stderr } = await replay(t, { log }, ['--rate', 'max']);
    assert.deepEqual([status, /its JSON list is (?:cut short|damaged)/.test(stderr)], [1, true], stderr);
  }
});

test('lines that are far out of order get a warning', async (t) => {
  const log = [0, 4000, 8000, 12_000, 16_000, 20_000, 1].map((second) => json(google(second))).join('\n');
  assert.match((await replay(t, { log }, ['--rate', 'max'])).stderr, /at=warning .*Sort the log by time/);
});
