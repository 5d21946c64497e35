// npx tsx examples/duplicator.ts PORT PRODUCTION_HOST:PORT STAGING_HOST:PORT
import { duplicator } from 'traffic-duplicator';

const [port = '8080', production = 'localhost:3000', staging = 'localhost:3001'] = process.argv.slice(2);

duplicator((_connection, forward, duplicate) => {
  forward(production);
  // Twice the load that production gets. 0.1 would copy one connection in ten.
  duplicate(staging, 2);
}).listen(Number(port), '127.0.0.1', () => console.log(`listening on ${port}`));
