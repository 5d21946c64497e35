import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { KB } from '../../src/core/limits.ts';

const ROW_BYTES = 250;

/** A product page of about this size, with a new token each time. */
export function productPage(bytes: number, price: number): string {
  const row = (n: number): string =>
    `<li class="product" id="product-${n}"><a href="/products/${n}"><img src="/images/${n}.jpg" alt="Product ${n}"></a>\n<h3>Product number ${n}</h3><p class="blurb">A fine thing, made to last, and the ${n}th of its kind in our range.</p><span>${n}.50</span></li>\n`;
  const rows = Array.from({ length: bytes / ROW_BYTES }, (_, n) => row(n)).join('');
  const head = `<title>Shop</title><meta name="csrf-token" content="${randomBytes(24).toString('base64url')}">`;
  return `<!doctype html><html><head>${head}</head><body><main><h1>Kettle</h1><p class="price">${price}</p><ul>\n${rows}</ul></main></body></html>`;
}

/** Like a product page in its elements, and in nothing else. Every element then has a partner to be compared with. */
export function otherPage(bytes: number): string {
  const nextLetter = (letter: string): string => (letter === 'z' ? 'a' : String.fromCharCode(letter.charCodeAt(0) + 1));
  const scrambled = (text: string): string => text.replace(/[a-z]/g, nextLetter).replace(/\d+/g, '9$&');
  return productPage(bytes, 49).replace(/(?<=(?:id|href|src|alt)=")[^"]*|(?<=>)[^<]+/g, scrambled);
}

/** A shop with a login, orders and pages, whose tokens and ids are its own. It runs in this process. Gives its port. */
export async function startShop(firstId: number, pageBytes: number = 30 * KB): Promise<number> {
  const tokens = new Set<string>();
  const page = productPage(pageBytes, 39);
  let nextId = firstId;
  const server = http.createServer(async (request, response) => {
    await text(request);
    const json = (status: number, value: object): void =>
      void response.writeHead(status, { 'Content-Type': 'application/json' }).end(JSON.stringify(value));
    const token = randomBytes(20).toString('hex');
    if (request.url === '/login') return json(200, { token: tokens.add(token) && token });
    if (!tokens.has(request.headers.authorization?.slice('Bearer '.length) ?? '')) return json(401, {});
    if (request.method === 'POST') return json(201, { id: nextId++, paid: false });
    if (request.url?.startsWith('/orders/')) return json(200, { id: Number(request.url.split('/')[2]), paid: false });
    response.writeHead(200, { 'Content-Type': 'text/html' }).end(page.replace(/(?<=content=")[^"]*/, token));
  });
  // An idle connection that is closed just as a user takes it would end the run.
  server.keepAliveTimeout = 0;
  await once(server.unref().listen(0, '127.0.0.1'), 'listening');
  return (server.address() as AddressInfo).port;
}

const agent = new http.Agent({ keepAlive: true });

/** One user logs in, and then asks `count` times, of which one in ten is an order. `pace` comes before each request. */
export async function shopSession(
  port: number,
  count: number,
  readsPages: boolean,
  pace: () => Promise<void>,
): Promise<void> {
  let token = '';
  let id = 0;
  const ask = async (method: string, path: string): Promise<string> => {
    await pace();
    const request = http.request({
      host: '127.0.0.1',
      port,
      method,
      path,
      agent,
      headers: token ? { Authorization: `Bearer ${token}` } : {},
    });
    return text((await once(request.end(), 'response'))[0]);
  };
  token = JSON.parse(await ask('POST', '/login')).token;
  for (let asked = 1; asked < count; asked++) {
    if (asked % 10 === 1) id = JSON.parse(await ask('POST', '/orders')).id;
    else await ask('GET', readsPages ? `/products/${asked}` : `/orders/${id}`);
  }
}
