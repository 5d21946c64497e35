/** One log format, for making logs of any size. `header` starts a file. */
export interface LogWriter {
  readonly header?: string;
  line(target: string, time: Date, userAgent: string): string;
}

const commonTime = (time: Date): string =>
  time.toUTCString().replace(/^\w+, (\d+) (\w+) (\d+) (\S+) GMT$/, '$1/$2/$3:$4 +0000');
const combined: LogWriter['line'] = (target, time, userAgent) =>
  `192.0.2.1 - - [${commonTime(time)}] "GET ${target} HTTP/1.1" 200 612 "https://shop.test/" "${userAgent}"`;

/** Each logs a GET to shop.test that was answered with 200. */
export const LOG_WRITERS: Readonly<Record<string, LogWriter>> = {
  Combined: { line: combined },
  vhost_combined: { line: (...facts) => `shop.test:443 ${combined(...facts)}` },
  "Heroku's router": {
    line: (target, time) =>
      `241 <158>1 ${time.toISOString()} host heroku router - at=info method=GET path="${target}" host=shop.test request_id=00000000-0000-4000-8000-000000000000 fwd="192.0.2.1" dyno=web.1 connect=0ms service=0ms status=200 bytes=612 protocol=https`,
  },
  "AWS's load balancer": {
    line: (target, time, userAgent) =>
      `h2 ${time.toISOString()} app/shop/01 192.0.2.1:6261 192.0.2.2:80 0.001 0.008 0.000 200 200 498 1485 "GET https://shop.test:443${target} HTTP/2.0" "${userAgent}" - - - "Root=1-0-0"`,
  },
  W3C: {
    header: '#Version: 1.0\n#Fields: date time cs-method cs-host cs-uri-stem sc-status cs(User-Agent)\n',
    line: (target, time, userAgent) =>
      `${time.toISOString().slice(0, 19).replace('T', ' ')} GET shop.test ${target} 200 ${userAgent.replaceAll(' ', '+')}`,
  },
  Envoy: {
    line: (target, time, userAgent) =>
      `[${time.toISOString()}] "GET ${target} HTTP/2" 200 - 0 612 26 25 "192.0.2.1" "${userAgent}" "01" "shop.test" "192.0.2.2:80"`,
  },
  'JSON lines': {
    line: (uri, time, userAgent) =>
      JSON.stringify({
        ts: time.getTime() / 1000,
        msg: 'handled request',
        request: { method: 'GET', host: 'shop.test', uri, headers: { 'User-Agent': [userAgent] } },
        status: 200,
      }),
  },
  Docker: {
    line: (target, time, userAgent) =>
      JSON.stringify({ log: `${combined(target, time, userAgent)}\n`, stream: 'stdout', time }),
  },
};
