import { randomInt, randomUUID } from 'node:crypto';
import http, { type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';

// A small shop. Its next version has four regressions, and both versions answer with values that never repeat.

const isNextVersion = process.env.SHOP_VERSION === 'next';
const PRODUCTS = [
  { name: 'Kettle', price: 39 },
  { name: 'Teapot', price: 24 },
];

async function answer(request: IncomingMessage): Promise<[status: number, body: object]> {
  const { pathname, searchParams } = new URL(request.url ?? '/', 'http://shop');
  const requestId = randomUUID();
  const userId = /^\/users\/(\d+)$/.exec(pathname)?.[1];

  if (userId) {
    const email = isNextVersion ? undefined : `user${userId}@example.com`;
    return [200, { id: Number(userId), email, plan: 'free', requestId }];
  }
  if (pathname === '/products') {
    const items = PRODUCTS.map(({ name, price }) => ({ name, price: isNextVersion ? `${price}.00` : price }));
    return [200, { items, shoppersOnline: randomInt(1_000_000), requestId }];
  }
  if (pathname === '/orders' && request.method === 'POST') {
    const quantity = Number(new URLSearchParams(await text(request)).get('quantity'));
    const hasDiscount = isNextVersion ? quantity > 3 : quantity >= 3;
    return [201, { quantity, total: quantity * (hasDiscount ? 20 : 24), createdAt: new Date() }];
  }
  if (pathname === '/search') {
    const query = searchParams.get('q') ?? '';
    if (isNextVersion && query === '') return [500, { error: 'empty query' }];
    return [200, { hits: PRODUCTS.filter(({ name }) => name.toLowerCase().includes(query)).length, requestId }];
  }
  return pathname === '/status' ? [200, { ok: true, now: Date.now() }] : [404, { error: 'not found' }];
}

http
  .createServer(async (request, response) => {
    const [status, body] = await answer(request).catch((): [number, object] => [400, { error: 'bad request' }]);
    response.writeHead(status, { 'Content-Type': 'application/json' }).end(`${JSON.stringify(body)}\n`);
  })
  .listen(Number(process.env.PORT), '127.0.0.1');

// Ctrl-C reaches every process. The mirror stays for the last copies, and the demo then ends it.
if (isNextVersion) process.on('SIGINT', () => {});
