import { randomInt, randomUUID } from 'node:crypto';

export const IS_NEXT_VERSION: boolean = process.env.SHOP_VERSION === 'next';
export const PRODUCTS: readonly { name: string; price: number }[] = [
  { name: 'Kettle', price: 39 },
  { name: 'Teapot', price: 24 },
];

/** The shop's JSON routes. The next version has three regressions here, among values that never repeat. */
export function answerApi({ pathname, searchParams }: URL): [status: number, body: object] {
  const requestId = randomUUID();
  const userId = /^\/users\/(\d+)$/.exec(pathname)?.[1];
  if (userId) {
    const email = IS_NEXT_VERSION ? undefined : `user${userId}@example.com`;
    return [200, { id: Number(userId), email, plan: 'free', requestId }];
  }
  if (pathname === '/products') {
    const items = PRODUCTS.map(({ name, price }) => ({ name, price: IS_NEXT_VERSION ? `${price}.00` : price }));
    return [200, { items, shoppersOnline: randomInt(1_000_000), requestId }];
  }
  if (pathname === '/search') {
    const query = searchParams.get('q') ?? '';
    if (IS_NEXT_VERSION && query === '') return [500, { error: 'empty query' }];
    return [200, { hits: PRODUCTS.filter(({ name }) => name.toLowerCase().includes(query)).length, requestId }];
  }
  if (pathname === '/offers') return [200, { offer: 'Two teapots for one' }];
  return pathname === '/health' ? [200, { ok: true }] : [404, { error: 'not found' }];
}
