import { Redis } from 'ioredis';
import { folder } from './files.ts';
import { freePort } from './network.ts';
import { CLI, start, succeed } from './processes.ts';

/** A real Redis on loopback. With the same `port` and `cwd`, a later one takes over its data. */
export async function redisServer(t, { port, cwd = folder(), args = [] } = {}) {
  port ??= await freePort();
  const server = start(t, 'redis-server', ['--port', port, '--bind', '127.0.0.1', '--save', '', ...args], { cwd });
  await server.printed(/Ready to accept/);
  const client = new Redis({ port, host: '127.0.0.1', lazyConnect: true }).on('error', () => {});
  t.after(() => client.disconnect());
  return { server, client, port, cwd, args, url: `redis://127.0.0.1:${port}` };
}

export async function worker(t, redis, flags) {
  const process = start(t, CLI, ['replay', '--input-redis', redis.url, '--admin', 0, '--grace', '2s', ...flags]);
  await process.logged(/at=admin/);
  return process;
}

export async function fill(t, redis, content, flags = []) {
  const args = ['replay', '--input-file', 'a', '--rate', 'max', '--output-redis', redis.url, ...flags];
  await succeed(t, CLI, args, { cwd: folder({ a: content }) });
}
