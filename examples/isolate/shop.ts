// A shop that takes a payment at each checkout. Its next version adds the shipping twice, which no answer shows.

import { randomUUID } from 'node:crypto';
import http from 'node:http';

const isNext = process.argv[2] === 'next';
const PRICE = 2900;
const SHIPPING = 1000;

async function checkout(customer: string): Promise<{ paid: boolean }> {
  const amount = PRICE + SHIPPING + (isNext ? SHIPPING : 0);
  const answer = await fetch('https://pay.test/v1/charges', {
    method: 'POST',
    headers: { Authorization: 'Bearer made-up-key' },
    body: new URLSearchParams({ customer, amount: String(amount), reference: randomUUID() }),
  });
  return { paid: answer.ok };
}

http
  .createServer(async (request, response) => {
    const customer = new URL(request.url ?? '/', 'http://shop.test').searchParams.get('customer') ?? '';
    response.setHeader('Content-Type', 'application/json').end(JSON.stringify(await checkout(customer)));
  })
  .listen(Number(process.env.PORT), '127.0.0.1');
