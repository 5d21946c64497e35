import { once } from 'node:events';
import net from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import type { Bench } from './processes.ts';

export const CONNECTIONS = 32;
/** The connections for large bodies. */
export const UPLOADERS = 4;
export const ROUND_SECONDS = 3;

const HEADERS: readonly string[] = [
  'User-Agent: Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36',
  'Accept: application/json, text/plain, */*',
  'Accept-Language: en-GB,en;q=0.9',
  'Accept-Encoding: gzip, deflate, br',
  'Cookie: session=5f2b8c1d9e7a4b3c8d6e1f0a2b4c6d8e; theme=dark',
  'X-Request-Id: 7c9e6679-7425-40de-944b-e07fc1f90ae7',
  'X-Forwarded-For: 203.0.113.7',
  'X-Forwarded-Proto: https',
];

export function requestText(target: string, ...more: string[]): string {
  return [`GET ${target} HTTP/1.1`, 'Host: shop.test', ...HEADERS, ...more, '', ''].join('\r\n');
}

/** Puts a load on a port, and resolves to the number of requests answered. */
export type Load = (port: number) => Promise<number>;

export function wrk(bench: Bench, target: string, bodyBytes = 0, connections: number = CONNECTIONS): Load {
  const script =
    bodyBytes > 0
      ? ['-s', bench.write(`post-${bodyBytes}.lua`, `wrk.method = "POST"\nwrk.body = string.rep("x", ${bodyBytes})`)]
      : [];
  return async (port) => {
    const headers = HEADERS.flatMap((header) => ['-H', header]);
    const run = bench.run('wrk', [
      '-t1',
      `-c${connections}`,
      `-d${ROUND_SECONDS}s`,
      ...headers,
      ...script,
      `http://127.0.0.1:${port}${target}`,
    ]);
    await run.exited;
    if (/Non-2xx|Socket errors/.test(run.stdout)) throw new Error(`wrk met errors:\n${run.stdout}`);
    return Number(/(\d+) requests in/.exec(run.stdout)?.[1]);
  };
}

export function connectionPerRequest(count: number): Load {
  const request = requestText('/', 'Connection: close');
  return async (port) => {
    let left = count;
    const client = async (): Promise<void> => {
      while (left-- > 0) {
        const socket = net.connect(port, '127.0.0.1').resume();
        socket.write(request);
        await once(socket, 'close');
      }
    };
    await Promise.all(Array.from({ length: CONNECTIONS }, client));
    return count;
  };
}

export async function openConnections(port: number, count: number): Promise<net.Socket[]> {
  const sockets: net.Socket[] = [];
  while (sockets.length < count) {
    const socket = net.connect({ port, host: '127.0.0.1', noDelay: true });
    await once(socket, 'connect');
    sockets.push(socket);
  }
  return sockets;
}

/** A request each millisecond, whether or not the last was answered. Resolves to the latencies in milliseconds. */
export async function steadyLatencies(port: number, target: string): Promise<number[]> {
  const request = requestText(target);
  const sockets = await openConnections(port, CONNECTIONS);
  const free = [...sockets];
  const latencies: number[] = [];
  const start = performance.now();
  for (let sent = 0; performance.now() - start < ROUND_SECONDS * 1000; await delay(1)) {
    for (; sent < performance.now() - start && free.length > 0; sent++) {
      const socket = free.shift() as net.Socket;
      const sentAt = performance.now();
      // These answers are small enough to come in one piece.
      socket.once('data', () => latencies.push(performance.now() - sentAt) && free.push(socket)).write(request);
    }
  }
  for (const socket of sockets) socket.destroy();
  return latencies;
}
