import http from 'node:http';
import { Duplex } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import { FramingError, parseResponseHead, responseFraming } from '../../src/core/http/head.ts';
import { messageFramer } from '../../src/core/http/whole-message.ts';
import { Admission } from '../../src/core/pipeline/admission.ts';
import { MemoryBudget } from '../../src/core/pipeline/memory-budget.ts';
import { HttpTap } from '../../src/proxy/tee/http-tap.ts';
import { bytes } from './properties.ts';

export const HTTP_TOKENS = [
  ...['\r', '\n', '\r\n', '\r\n\r\n', ' ', '\t', ':', ';', ',', '0', '+', '-', '0x', 'ffffffffffffffff', '\r\n ', '"'],
  ...[
    'Content-Length: 3',
    'Content-Length: 0',
    'Transfer-Encoding: chunked',
    'Transfer-Encoding: gzip',
    'Connection: close',
    'Proxy-Connection: close',
  ].map((line) => `\r\n${line}`),
];

const field = fc.tuple(fc.stringMatching(/^[Xx]-[A-Za-z]{1,6}$/), fc.stringMatching(/^[ \t]?[!-~\xa0-\xff]{0,8} ?$/));
const chunk = (piece) => `${piece.length.toString(16)}\r\n${piece}\r\n`;
const framedBody = fc
  .tuple(
    fc.array(bytes({ minLength: 1, maxLength: 12 }), { maxLength: 3 }),
    fc.boolean(),
    fc.constantFrom('0\r\n', '00;a=b\r\nX-Sum: 1\r\n'),
  )
  .map(([buffers, isChunked, last]) => {
    const pieces = buffers.map((buffer) => buffer.toString('latin1'));
    if (isChunked) return `Transfer-Encoding: chunked\r\n\r\n${pieces.map(chunk).join('')}${last}\r\n`;
    return `Content-Length: ${pieces.join('').length}\r\n\r\n${pieces.join('')}`;
  });
const message = (firstLine, body) =>
  fc
    .tuple(firstLine, fc.array(field, { maxLength: 3 }), body)
    .map(([first, fields, rest]) => `${first}\r\n${fields.map((pair) => `${pair.join(':')}\r\n`).join('')}${rest}`);

const requestLine = fc
  .tuple(fc.constantFrom('GET', 'POST', 'PUT', 'M-SEARCH'), fc.stringMatching(/^\/[a-z?=&%/]{0,8}$/))
  .map(([method, target]) => `${method} ${target} HTTP/1.1`);

/** The text of a few pipelined requests. */
export const requests = fc
  .array(message(requestLine, fc.oneof(framedBody, fc.constant('\r\n'))), { minLength: 1, maxLength: 3 })
  .map((list) => list.join(''));
export const response = message(fc.constantFrom('HTTP/1.1 200 OK', 'HTTP/1.1 404 ', 'HTTP/1.1 500'), framedBody);

const plain = (start, rawHeaders, body) => ({ start, rawHeaders, body: body.toString('latin1') });
const rawHeadersOf = ({ fields }) => fields.flatMap(({ key, line, value }) => [line.slice(0, key.length), value]);

/** The requests that would be copied from a connection that sends these pieces. */
export function copiedFrom(pieces) {
  const copied = [];
  const take = ({ request }) =>
    copied.push(plain(`${request.method} ${request.target}`, rawHeadersOf(request), request.body));
  const intake = { admit: () => new Admission([{ take, lose() {} }]), refuse() {} };
  const tap = new HttpTap({ intake, budget: new MemoryBudget(1e9), maxBodyBytes: 1e6, nextId: () => '' });
  for (const piece of pieces) tap.fromClient(piece);
  tap.close();
  return copied;
}

export function responsesFrom(pieces) {
  const found = [];
  const take = (whole) => found.push(plain(whole.status, rawHeadersOf(whole), whole.body));
  const framer = messageFramer(parseResponseHead, (head) => responseFraming(head, 'GET'), take);
  try {
    for (const piece of pieces) framer.push(piece);
  } catch (error) {
    if (!(error instanceof FramingError)) throw error;
  }
  return found;
}

/** Feeds node:http's own parser. `refusal` is the code of its error, if it gave one. */
async function parseByNode(buffer, attach) {
  const result = { messages: [], refusal: undefined };
  const socket = new Duplex({ read() {}, write: (_bytes, _encoding, done) => done() });
  const seen = [];
  const onMessage = (incoming) => {
    const pieces = [];
    seen.push([incoming.on('data', (piece) => pieces.push(piece)).on('error', () => {}), pieces]);
  };
  attach(socket, onMessage, (error) => Object.assign(result, { refusal: result.refusal ?? error.code }));
  await setImmediate();
  socket.push(buffer);
  await setImmediate();
  for (const [{ complete, statusCode, method, url, rawHeaders }, pieces] of seen) {
    if (complete) result.messages.push(plain(statusCode ?? `${method} ${url}`, rawHeaders, Buffer.concat(pieces)));
  }
  socket.destroy();
  return result;
}

export const requestsByNode = (buffer) =>
  parseByNode(buffer, (socket, onMessage, onError) =>
    http.createServer({ requireHostHeader: false }, onMessage).on('clientError', onError).emit('connection', socket),
  );

export const responseByNode = (buffer) =>
  parseByNode(buffer, (socket, onMessage, onError) =>
    http.get({ createConnection: () => socket }, onMessage).on('error', onError),
  );
