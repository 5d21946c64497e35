// A shop in two versions, whose answers are the same. With `next`, it has two faults that only its database sees.

import http from 'node:http';
import pg from 'pg';

const isNext = process.argv[2] === 'next';
const database = new pg.Pool({ connectionString: process.env.DATABASE_URL });

async function listProducts(): Promise<unknown[]> {
  if (!isNext)
    return (
      await database.query(
        'select p.name, m.name as maker from products p join makers m on m.id = maker_id order by p.id',
      )
    ).rows;
  const products = [];
  for (const { name, maker_id } of (await database.query('select name, maker_id from products order by id')).rows) {
    const [maker] = (await database.query('select name from makers where id = $1', [maker_id])).rows;
    products.push({ name, maker: maker.name });
  }
  return products;
}

async function order(product: string | undefined): Promise<unknown> {
  const insert =
    'insert into orders (product_id, tax) select id, price * $2 / 100 from products where id = $1 returning id';
  return (await database.query(insert, [product, isNext ? 21 : 19])).rows[0];
}

http
  .createServer(async ({ method, url = '' }, response) => {
    const answer = await (method === 'POST' ? order(url.split('/')[2]) : listProducts());
    response.setHeader('Content-Type', 'application/json').end(JSON.stringify(answer));
  })
  .listen(Number(process.env.PORT), '127.0.0.1');
