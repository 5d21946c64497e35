import { Redis } from 'ioredis';
import { folder } from './files.ts';
import { freePort } from './network.ts';
import { start } from './processes.ts';

/** A real Redis on loopback. With the same `port` and `cwd`, a later one takes over its data. */
export async function redisServer(t, { port, cwd = folder(), args = [] } = {}) {
  port ??= await freePort();
  const server = start(t, 'redis-server', ['--port', port, '--bind', '127.0.0.1', '--save', '', ...args], { cwd });
  await server.printed(/Ready to accept/);
  const client = new Redis({ port, host: '127.0.0.1', lazyConnect: true }).on('error', () => {});
  t.after(() => client.disconnect());
  return { server, client, port, cwd, args, url: `redis://127.0.0.1:${port}` };
}
