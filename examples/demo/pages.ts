import { randomBytes } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { IS_NEXT_VERSION } from './api.ts';

export type Page = [status: number, headers: Record<string, string>, body?: string];

// Each instance has its own sessions, tokens and order numbers, as it would with its own database.
const FIRST_ORDER = Number(process.env.FIRST_ORDER ?? 1);
const sessions = new Map<string, { token: string }>();
const orders: { session: object; quantity: number; placedAt: Date }[] = [];

function page(title: string, main: string): Page {
  const html = `<!doctype html>\n<html lang="en">\n<title>${title}</title>\n<main>\n<h1>${title}</h1>\n${main}\n</main>\n</html>\n`;
  return [200, { 'Content-Type': 'text/html; charset=utf-8' }, html];
}

/** The shop's pages. The next version's regression here is behind the login: three teapots lose their discount. */
export function answerPage(request: IncomingMessage, path: string, form: URLSearchParams): Page | undefined {
  const isPost = request.method === 'POST';
  if (path === '/login' && isPost && form.get('password') === 'tea') {
    const id = randomBytes(16).toString('hex');
    sessions.set(id, { token: randomBytes(16).toString('base64url') });
    return [303, { Location: '/', 'Set-Cookie': `shop_session=${id}; Path=/; HttpOnly` }];
  }
  if (path === '/login')
    return page(
      'Log in',
      '<form method="post"><label>Password (it is "tea") <input name="password" type="password"></label> <button>Log in</button></form>',
    );
  if (path !== '/' && !path.startsWith('/orders')) return undefined;

  const session = sessions.get(/shop_session=(\w+)/.exec(request.headers.cookie ?? '')?.[1] ?? '');
  if (!session) return [303, { Location: '/login' }];
  if (path === '/') {
    const fields = `<input type="hidden" name="csrf_token" value="${session.token}">\n<input name="quantity" type="number" value="3">`;
    return page('Teapots', `<form method="post" action="/orders">\n${fields}\n<button>Order</button>\n</form>`);
  }
  if (isPost && form.get('csrf_token') !== session.token) return [403, {}];
  if (isPost) {
    const number =
      FIRST_ORDER + orders.push({ session, quantity: Number(form.get('quantity')), placedAt: new Date() }) - 1;
    return [303, { Location: `/orders/${number}` }];
  }
  const number = Number(path.split('/')[2]);
  const order = orders[number - FIRST_ORDER];
  if (order?.session !== session) return [404, {}];
  const { quantity, placedAt } = order;
  const hasDiscount = IS_NEXT_VERSION ? quantity > 3 : quantity >= 3;
  const total = `<p class="total">${quantity} teapots: $${quantity * (hasDiscount ? 20 : 24)}</p>`;
  return page(`Order #${number}`, `<p>Placed at ${placedAt.toISOString()}</p>\n${total}\n<a href="/">Order more</a>`);
}
