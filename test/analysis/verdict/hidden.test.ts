import assert from 'node:assert/strict';
import { test } from 'node:test';
import { html, json, typed, verdictOn } from '../../support/verdict.ts';

const [script, style, csv, raw] = ['text/javascript', 'text/css', 'text/csv', 'application/json'].map(typed);
const page = (...scripts) => html(`<main>Hi</main>${scripts.map((code) => `<script>${code}</script>`).join('')}`);
const flight = (count) => Array.from({ length: count }, (_, at) => `self.__next_f.push([1,"${count} ${at}"])`);
const cors = (methods) => json(1, 200, { 'Access-Control-Allow-Methods': methods });

const BESIDE_A_BASELINE = {
  "a script's code": ['/app.js', script('a = b * c; d = e - f'), script('a = b + c; d = e * f'), ['(body) changed']],
  'a script that no longer parses': ['/app.js?v=2', script('f() { g(); }'), script('f() { g();'), ['(body) changed']],
  "a style sheet's rules": ['/site.css', style('a { color: red }'), style('a { display: none }'), ['(body) changed']],
  'a script with a fingerprint': ['/app-3f9a1c7e.js', script('a * b'), script('a + b'), []],
  "a script's comments": ['/app.js', script('/*! 1.0 */\na()\n//# map=1'), script('/*! 1.1 */\na()\n//# map=2'), []],
  "a style sheet's own host": [
    '/site.css',
    style('a { b: url(//main.test:8080/c) }'),
    style('a { b: url(//next.test:8080/c) }'),
    [],
  ],
  'an inline script that is gone': ['/', page('pay()', 'track()'), page('pay()'), ['script missing']],
  'one that is new': ['/', page(), page('steal()'), ['script added']],
  'changed inline code': ['/', page('a(b)'), page('a(b, c)'), []],
  'a longer run of streamed scripts': ['/', page('theme()', ...flight(2)), page('theme()', ...flight(4)), []],
  'a script that is gone beside such a run': ['/', page('pay()', ...flight(2)), page(...flight(3)), ['script missing']],
  'a whole run that is gone': ['/', page(...flight(3)), page(), ['script missing']],
  'a JSON key that comes twice': ['/', raw('{"a":{"b":"c:"}}'), raw('{"a":{"b":1,"b":"c:"}}'), ['(format) changed']],
  'a colon in a string': ['/', raw('{"a":"\\":"}'), raw('{ "a": "\\":" }'), []],
  'a CSV that loses its byte-order mark': ['/', csv('\ufeffZoë'), csv('Zoë'), ['(format) changed']],
  'JSONP under another name for its callback': [
    '/?cb=f',
    script('f({"a":1})'),
    script('f({"a":1,"b":2})'),
    ['(line 1) changed'],
  ],
  'a CORS method in another letter case': [
    '/',
    cors('GET, PATCH'),
    cors('GET, patch'),
    ['header:access-control-allow-methods changed'],
  ],
};

for (const [what, [target, old, mirror, expected]] of Object.entries(BESIDE_A_BASELINE)) {
  test(`beside a baseline, ${what} is ${expected.length > 0 ? 'one finding' : 'none'}`, async () => {
    const { findings } = await verdictOn([[old, mirror, { line: `GET ${target}`, baseline: old }]]);
    assert.deepEqual(findings, expected);
  });
}

test('a new cookie on every route is no router, beside a baseline or from a command', async () => {
  const mirror = json(1, 200, { 'Set-Cookie': 'is_admin=1' });
  const rows = (baseline) => ['/a', '/b'].map((path) => [json(1), mirror, { line: `GET ${path}`, baseline }]);
  const verdicts = [
    await verdictOn(rows(json(1))),
    await verdictOn(rows(), { isDirect: true }),
    await verdictOn(rows()),
  ];
  assert.deepEqual(
    verdicts.map(({ findings }) => findings.length),
    [1, 1, 0],
  );
});

test('without a baseline, any header is compared once the app has kept it steady three times', async () => {
  const row = (at) => [
    json([], 200, { 'X-Total-Count': '40', Vary: 'Cookie', 'X-Trace': `${at}`, 'X-Node': `${at % 2}` }),
    json([], 200, { 'X-Total-Count': '0', 'X-Trace': 'other', 'X-Node': '7', 'X-Router': 'staging' }),
  ];
  const findingsIn = async (count) => (await verdictOn(Array.from({ length: count }, (_, at) => row(at)))).findings;
  assert.deepEqual(await findingsIn(2), []);
  assert.deepEqual(await findingsIn(3), ['header:vary missing', 'header:x-total-count changed']);
});
