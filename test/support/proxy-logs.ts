export const NOON = '2026-01-05T12:00:00.000Z';
const json = JSON.stringify;
const haproxy = (timers, status) =>
  `192.0.2.1:40100 [05/Jan/2026:12:00:00.000] web shop/one ${timers} ${status} 649 - - ---- 1/1/0/0/0 0/0 {shop.test} "GET /a HTTP/1.1"`;
const rails = (tag, text) => `I, [2026-01-05T12:00:00.100000 #7]  INFO -- : ${tag}${text}`;
const started = (target) => `Started GET "${target}" for 192.0.2.1 at 2026-01-05 13:00:00 +0100`;
const envoy = (status, flags) => `[${NOON}] "GET /a HTTP/1.1" ${status} ${flags} 0 19 0 - "-" "b" "01" "shop.test" "-"`;
const gateway = (more) => json({ method: 'GET', start_time: NOON, 'x-envoy-origin-path': '/a', ...more });
const cloudflare = (more) =>
  json({ ClientRequestMethod: 'GET', ClientRequestPath: '/a', EdgeStartTimestamp: Date.parse(NOON) * 1e6, ...more });
const router = (fields) =>
  `${NOON} heroku[router]: ${fields} method=GET path="/a" dyno=web-5d9c7b8f6d-x2x7k connect=0ms`;
const combined = (status) => `192.0.2.1 - - [05/Jan/2026:12:00:00 +0000] "GET /a HTTP/1.1" ${status} 5`;
export const google = (second, more) => ({
  httpRequest: { requestMethod: 'GET', requestUrl: `https://shop.test/${second ?? 'a'}`, status: 403 },
  timestamp: new Date(Date.parse(NOON) + (second ?? 0) * 250).toISOString(),
  ...more,
});

/** Each has its lines, and the requests in them, with the status where it is the app's. */
export const PROXY_LOGS = {
  HAProxy: [
    [haproxy('0/0/1/6/7', 200), haproxy('0/0/-1/-1/3', 503)],
    ['/a 200', '/a'],
  ],
  'Rails, with two requests at once': [
    [
      rails('[a1] ', started('/a')),
      rails('[b2] ', started('/b')),
      rails('[b2] ', 'Completed 404 Not Found in 1ms'),
      rails('[a1] ', 'Completed 200 OK in 5ms'),
    ],
    ['/a 200', '/b 404'],
  ],
  'Rails with no tags, where two at once cannot be told apart': [
    [
      started('/a'),
      started('/b'),
      'Completed 404 Not Found in 1ms',
      'Completed 200 OK in 5ms',
      started('/c'),
      'Completed 302 Found in 2ms',
    ],
    ['/a', '/b', '/c 302'],
  ],
  'Rails, with a filtered value': [
    [started('/a?token=[FILTERED]'), 'Completed 200 OK in 5ms'],
    ['/a?token=[FILTERED]'],
  ],
  lograge: [
    [`method=GET path=/a format=html controller=Cups action=index status=200 duration=5.2 time=${NOON}`],
    ['/a 200'],
  ],
  Envoy: [
    [envoy(200, 'DI'), envoy(503, 'UH'), envoy(404, '- direct_response')],
    ['/a 200', '/a', '/a'],
  ],
  'Envoy Gateway': [
    [
      gateway({ response_code: 503, response_flags: '-', response_code_details: 'via_upstream' }),
      gateway({ response_code: 404, response_flags: 'NR' }),
    ],
    ['/a 503', '/a'],
  ],
  Cloudflare: [
    [
      cloudflare({
        EdgeResponseStatus: 200,
        OriginResponseStatus: 0,
        CacheCacheStatus: 'hit',
        ClientRequestQuery: '?x=1',
      }),
      cloudflare({ EdgeResponseStatus: 403, OriginResponseStatus: 0 }),
      cloudflare({ EdgeResponseStatus: 522 }),
    ],
    ['/a?x=1 200', '/a', '/a'],
  ],
  "CloudFront's real-time log": [
    ['Miss', 'Redirect'].map(
      (result) =>
        `${Date.parse(NOON) / 1000}.000\t192.0.2.1\t0.002\t301\t612\tGET\thttps\tshop.test\t/a?x=1\t${result}`,
    ),
    ['/a?x=1 301', '/a?x=1'],
  ],
  "Google's load balancer": [
    ['response_sent_by_backend', 'denied_by_security_policy'].map((statusDetails) =>
      json(google(undefined, { jsonPayload: { statusDetails } })),
    ),
    ['/a 403', '/a'],
  ],
  "Fir, with the app's own line": [
    [
      `${NOON} app[web-5d9c7b8f6d-x2x7k]: ${combined(200)}`,
      `${router('at=info')} status=200`,
      `${router('at=error code=H12')} status=503`,
    ],
    ['/a 200', '/a'],
  ],
  'Caddy, with an error line': [
    ['http.log.error', 'http.handlers.reverse_proxy', 'http.log.access'].map((logger) =>
      json({ ts: NOON, logger, request: { method: 'GET', uri: '/a' }, status: 500 }),
    ),
    ['/a 500'],
  ],
  'any log, with a 206 or a gateway error': [[206, 502, 503].map(combined), ['/a', '/a', '/a 503']],
};
