// A shop whose product WRONG has another price. It prints its id with each request. After the product CRASH, it crashes.
import http from 'node:http';

const { PORT, WRONG, CRASH } = process.env;
http
  .createServer(({ url }, response) => {
    const product = url.split('/').at(-1);
    console.log(`product ${product} at ${process.pid}`);
    response.setHeader('Content-Type', 'application/json').end(JSON.stringify({ price: product === WRONG ? 49 : 39 }));
    if (product === CRASH) setTimeout(() => console.error('a job with password=hunter2 failed') ?? process.exit(3), 20);
  })
  .listen(PORT, '127.0.0.1');
