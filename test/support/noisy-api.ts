import { randomInt, randomUUID } from 'node:crypto';
import zlib from 'node:zlib';

const json = (body) => ({ type: 'application/json', body: typeof body === 'string' ? body : JSON.stringify(body) });
// A number that is ten times smaller than all of the app's is of another sort, and so no noise.
const load = () => randomInt(2e8, 1e9);
const noisy = (fields) => json({ trace: randomUUID(), at: new Date(), load: load(), ...fields });
const page = (title) => ({ type: 'text/html', body: `<p>${randomUUID()}</p>\n<h1>${title}</h1>\n` });
const packed = (encoding, pack, answer) => ({
  ...answer,
  body: pack(answer.body),
  headers: { 'Content-Encoding': encoding },
});

/** For each route: the app's answer, the next version's, and the finding that tells them apart, if one should. */
export const ROUTES = {
  value: [() => noisy({ items: [{ price: 1 }] }), () => noisy({ items: [{ price: 2 }] }), 'items[].price changed'],
  type: [() => noisy({ id: 1 }), () => noisy({ id: '1' }), 'id type changed'],
  missing: [() => noisy({ user: { email: 'a' } }), () => noisy({ user: {} }), 'user.email missing'],
  added: [() => noisy({}), () => noisy({ debug: true }), 'debug added'],
  shorter: [() => noisy({ list: [1, 2] }), () => noisy({ list: [1] }), 'list[] missing'],
  reordered: [() => noisy({ list: [1, 2] }), () => noisy({ list: [2, 1] }), 'list[] reordered'],
  integer: [() => json('{"id":9007199254740993}'), () => json('{"id":9007199254740992}'), 'id changed'],
  status: [() => noisy({}), () => ({ ...noisy({}), status: 500 }), '(status) changed'],
  media: [() => noisy({}), () => ({ ...noisy({}), type: 'text/plain' }), 'header:content-type changed'],
  header: [
    () => ({ ...noisy({}), headers: { 'Cache-Control': 'private' } }),
    () => noisy({}),
    'header:cache-control missing',
  ],
  'noise-gone': [() => noisy({}), () => noisy({ trace: undefined }), 'trace missing'],
  'noise-retyped': [() => noisy({}), () => noisy({ load: null }), 'load type changed'],
  stale: [() => json({ born: new Date(0) }), () => json({ born: new Date() }), 'born changed'],
  text: [() => page('Shop'), () => page('Shpo'), 'h1 changed'],
  binary: [() => ({ body: Buffer.of(0, 1) }), () => ({ body: Buffer.of(0, 2) }), '(body) changed'],
  packed: [
    () => packed('gzip', zlib.gzipSync, noisy({ a: 1 })),
    () => packed('br', zlib.brotliCompressSync, noisy({ a: 2 })),
    'a changed',
  ],
  crash: [() => noisy({}), () => undefined, '(response) missing'],
  spacing: [() => json('{"a":1,"b":[1.0]}'), () => packed('deflate', zlib.deflateSync, json('{ "b": [1], "a": 1 }'))],
};

/** A handler for version 0 or 1. */
export const noisyApi = (version) => (request, response) => {
  const answer = ROUTES[request.url.split('/')[1]][version]();
  if (!answer) return request.socket.destroy();
  const { status = 200, type = 'application/octet-stream', headers, body } = answer;
  response.writeHead(status, { 'Content-Type': type, ...headers }).end(body);
};

export const findingsOf = (report, list = 'findings') =>
  report.routes
    .flatMap((route) => route[list].map(({ path, kind, reason }) => `${route.route} ${path} ${reason ?? kind}`))
    .sort();
