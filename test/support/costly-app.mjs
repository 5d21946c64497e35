// A shop that answers `ok` to all. Its words name what costs more: wait, spin, spawn, pad, leak.
import { execFileSync } from 'node:child_process';
import { pbkdf2Sync } from 'node:crypto';
import http from 'node:http';

const has = (word) => process.argv.includes(word);
const kept = [];
const ordered = new Set();

http
  .createServer(({ url, method }, response) => {
    console.log(`${method} ${url}`);
    if (has('leak') && kept.length < 100) kept.push(Buffer.alloc(4 << 20, 1));
    if (url === '/events') return response.writeHead(200, { 'Content-Type': 'text/event-stream' }).write(':\n\n');
    if (url === '/once' && ordered.size === ordered.add(url).size) return response.writeHead(409).end();
    if (url === '/news' && has('spin')) pbkdf2Sync('a', 'b', 60_000, 32, 'sha512');
    if (url === '/news' && has('spawn')) execFileSync(process.execPath, ['-e', '0']);
    if (url === '/news' && has('pad')) response.setHeader('X-Padding', 'x'.repeat(4000));
    setTimeout(() => response.end('ok'), url === '/news' && has('wait') ? 100 : 10);
  })
  .listen(process.env.PORT, '127.0.0.1');
