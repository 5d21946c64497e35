import assert from 'node:assert/strict';
import { test } from 'node:test';
import { LOG_WRITERS } from '../../../bench/support/logs.ts';
import { LogParser } from '../../../src/traffic/formats/logs/parser.ts';
import { assertFields } from '../../support/fields.ts';
import { read } from '../../support/files.ts';
import { replay } from '../../support/replay.ts';

const NOON = new Date('2026-01-05T12:00:00Z');
const ROUTER =
  'at=info method=GET path="/a?x=1" host=shop.test fwd="192.0.2.1" dyno=web.1 connect=0ms service=0ms status=200';
const COMBINED = LOG_WRITERS.Combined.line('/a?x=1', NOON, 'b');

function parse(text) {
  const lines = Buffer.from(text).toString('latin1').split('\n');
  const parser = new LogParser(lines);
  return lines.flatMap((line) => parser.parse(line) ?? []);
}

for (const [name, { header = '', line }] of Object.entries(LOG_WRITERS)) {
  test(`a log is replayed and compared, and --input-host holds or warns: ${name}`, async (t) => {
    const own = line('/a?x=1', NOON, 'a browser');
    const log = `${header}${own}\r\n${own.replaceAll('shop.test', 'blog.test')}\r\n`;
    const process = await replay(t, { log }, [
      '--input-host',
      'SHOP.test',
      '--compare',
      '--rate',
      'max',
      '--output-file',
      'out.gor',
    ]);
    const hasHosts = name !== 'Combined' && name !== 'Docker';
    assert.deepEqual(process.mirror.urls(), hasHosts ? ['/a?x=1'] : ['/a?x=1', '/a?x=1']);
    assert.equal(/at=warning.*--input-host/.test(process.stderr), !hasHosts);
    assert.equal(process.mirror.requests[0].headers['user-agent'], name.startsWith('Heroku') ? undefined : 'a browser');
    assertFields(process.summary(), { compared: hasHosts ? 1 : 2, different: 0 });
    assert.match(read(process.cwd, 'out_0.gor'), new RegExp(`^1 \\w+ ${NOON.getTime()}000000 `));
  });
}

const json = JSON.stringify;
const SPELLINGS = {
  "the router in Papertrail's archive": `1\t2026-01-05T12:00:00Z\t2026-01-05T12:00:01Z\t2\tshop\t192.0.2.1\tLocal3\tInfo\theroku/router\t${ROUTER}`,
  'the router, in colour': `\x1b[33m2026-01-05T13:00:00.000000+01:00 heroku[router]:\x1b[39m ${ROUTER}`,
  'the router in JSON': json({ dt: '2026-01-05 12:00:00 UTC', message: ROUTER }),
  'Combined behind a prefix': `web-1  | 2026-02-02T00:00:00Z stdout F ${COMBINED}`,
  "AWS's classic load balancer":
    '2026-01-05T12:00:00.000000Z shop 192.0.2.1:1 192.0.2.2:80 0.01 0.01 0.01 200 200 0 29 "GET http://shop.test:80/a?x=1 HTTP/1.1" "b" - -',
  Istio:
    '[2026-01-05T12:00:00.000Z] "GET /a?x=1 HTTP/1.1" 200 - via_upstream - "-" 0 135 4 4 "-" "b" "01" "shop.test" "127.0.0.1:80" inbound|80|| - - - default',
  'IIS, whose fields change':
    '#Fields: date time\n#Fields: date time cs-method cs-uri-stem cs-uri-query sc-status\n2026-01-05 12:00:00 GET /a x=1 200',
  Traefik: json({
    DownstreamStatus: 200,
    RequestMethod: 'GET',
    RequestPath: '/a?x=1',
    StartUTC: '2026-01-05T12:00:00Z',
    time: '2026-01-05T12:00:09Z',
  }),
  'nginx in JSON, with the request line': json({
    time_local: '05/Jan/2026:13:00:00 +0100',
    request: 'GET /a?x=1 HTTP/1.1',
    status: '200',
  }),
  'nginx in JSON, with the query apart': json({
    msec: '1767614400.000',
    request_method: 'GET',
    uri: '/a',
    args: 'x=1',
    status: '200',
  }),
  pino: json({ level: 30, time: NOON.getTime(), req: { method: 'GET', url: '/a?x=1' }, res: { statusCode: 200 } }),
  ECS: json({
    '@timestamp': NOON,
    log: { level: 'info' },
    http: { request: { method: 'get' }, response: { status_code: 200 } },
    url: { path: '/a', query: 'x=1' },
  }),
  'Google Cloud': json({
    timestamp: NOON,
    httpRequest: { requestMethod: 'GET', requestUrl: 'https://shop.test/a?x=1', status: 200 },
  }),
  'JSON in Docker': json({ log: `${json({ method: 'GET', path: '/a?x=1', status: 200 })}\n`, time: NOON }),
};

for (const [name, text] of Object.entries(SPELLINGS)) {
  test(`method, target, status and time are read from ${name}`, () => {
    assert.deepEqual(
      parse(text).map(({ method, target, status, time }) => [method, target, status, time.ms]),
      [['GET', '/a?x=1', 200, NOON.getTime()]],
    );
  });
}

test('a target is the bytes that were sent, however the log escapes them', () => {
  const logs = [
    '{"method":"GET","uri":"/caf\\u00e9"}',
    '{"method":"GET","uri":"/café"}',
    '{"method":"GET","uri":"/caf\\xC3\\xA9"}',
    '#Fields: x-edge-location cs-method cs-uri-stem\nAMS\tGET\t/caf%25C3%25A9',
  ];
  assert.deepEqual(
    logs.map((log) => parse(log)[0].target),
    logs.map(() => '/caf%C3%A9'),
  );
});

test("a dyno's own lines are read only where the router's are not", () => {
  for (const prefix of [
    '2026-01-05T12:00:00+00:00 app[web.1]:',
    '<190>1 host app web.1 -',
    'Jan 05 12:00:00 shop app/web.1:',
  ]) {
    const own = `${prefix} ${COMBINED}`;
    assert.deepEqual([parse(`${own}\n${prefix} ${ROUTER}\n${ROUTER}`).length, parse(own).length], [1, 1]);
  }
});

test("what is no request is not read as one, and a load balancer's own answer is not the app's", () => {
  const others = [
    json({ msg: 'calling', upstream: { method: 'GET', url: 'https://pay.test/' } }),
    'at=info method=GET path=/a',
    '{"log": 7}',
  ];
  assert.deepEqual(parse(others.join('\n')), []);
  const redirected = LOG_WRITERS["AWS's load balancer"].line('/', NOON, 'b').replace('200 200', '301 -');
  assert.ok(Number.isNaN(parse(redirected)[0].status));
});

const routed = (prefix, path) => `${prefix} ${ROUTER.replace('/a?x=1', path)}\n`;

test('router lines with no year keep their order and pace over New Year', async (t) => {
  const log = routed('Dec 31 23:59:59 shop heroku/router:', '/1') + routed('Jan  1 00:00:00 shop heroku/router:', '/2');
  const { mirror, cwd } = await replay(t, { log }, ['--rate', 'max', '--output-file', 'out.gor']);
  const [first, second] = read(cwd, 'out_0.gor').match(/(?<=^1 \w+ )\d{10}/gm);
  assert.deepEqual([mirror.urls(), second - first], [['/1', '/2'], 1]);
});

test('router lines with no usable time are sent in their order, with a note', async (t) => {
  const { mirror, stderr } = await replay(t, {
    log: routed('', '/1') + routed('2026-99-99T99:99:99 heroku[router]:', '/2'),
  });
  assert.deepEqual(mirror.urls(), ['/1', '/2']);
  assert.match(stderr, /no usable time/);
});

test('a JSON log with an object named "log" is not taken for HAR', async (t) => {
  assert.deepEqual((await replay(t, { log: `{"log":{"level":"info"}}\n${SPELLINGS.ECS}\n` })).mirror.urls(), [
    '/a?x=1',
  ]);
});
