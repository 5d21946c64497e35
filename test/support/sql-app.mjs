// Runs each request's body as SQL, after replacing in it what its arguments say: FROM TO. It answers with nothing else.
// BOOT is run before it listens, and POLL all the time. With ECHO it prints each result.
import http from 'node:http';
import { text } from 'node:stream/consumers';
import pg from 'pg';

const { PORT, DATABASE_URL, BOOT, POLL, ECHO, TLS } = process.env;
const [from = '\0', to = ''] = process.argv.slice(2);
const database = new pg.Pool({ connectionString: DATABASE_URL, ssl: TLS && { rejectUnauthorized: false } }).on(
  'error',
  () => {},
);
await database.query(BOOT ?? 'select 1');
if (POLL) setInterval(() => database.query(POLL), 10);
http
  .createServer(async (request, response) => {
    for (const sql of (await text(request)).replaceAll(from, to).split('\n').filter(Boolean)) {
      const result = await database.query(sql).catch(({ message }) => ({ rows: message }));
      if (ECHO) console.log(JSON.stringify(result.rows));
    }
    response.end('ok');
  })
  .listen(PORT, '127.0.0.1');
