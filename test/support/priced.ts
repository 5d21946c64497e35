import { ROOT, record } from './files.ts';

export const PRODUCTS = 12;
const products = Array.from({ length: PRODUCTS }, (_, at) => at);
const ANSWER = 'HTTP/1.1 200 OK\r\nContent-Type: application/json\r\nContent-Length: 12\r\n\r\n{"price":39}';

/** The command of priced-app.mjs. */
export const pricedApp = (variables = '') =>
  `${variables} exec ${process.execPath} ${ROOT}/test/support/priced-app.mjs`;

/** One request for each product, as a recording and as an access log. */
export const PRICED_RECORDING = products
  .map((at) => record(1, at, at, `GET /products/${at} HTTP/1.1\r\nHost: a\r\n\r\n`) + record(2, at, at, ANSWER))
  .join('');
export const PRICED_LOG = products
  .map((at) => `192.0.2.1 - - [05/Jan/2026:12:00:00 +0000] "GET /products/${at} HTTP/1.1" 200 12\n`)
  .join('');
