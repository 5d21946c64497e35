import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import { serve } from './network.ts';
import { eventually } from './waiting.ts';

/** An app that swallows whatever is sent to /abuse without end, where a real one would hang up and spare us. */
export function tolerantApp(t, handler) {
  const web = http.createServer(handler);
  const dispatch = (socket) =>
    socket.once('data', (bytes) => {
      if (/^\w+ \/abuse/.test(bytes.toString('latin1', 0, 20))) return;
      socket.pause().unshift(bytes);
      web.emit('connection', socket);
      socket.resume();
    });
  return serve(t, net.createServer({ noDelay: true }, dispatch));
}

/** Until then, bytes may wait in the kernel where the wrapper has not seen them. */
export function relayedInFull(sockets, app) {
  const total = (all, kind) => [...all].reduce((sum, socket) => sum + socket[kind], 0);
  return eventually(() => total(app.sockets, 'bytesRead') === total(sockets, 'bytesWritten'));
}

async function send(port, start, piece, times) {
  const socket = net.connect(port, '127.0.0.1');
  socket.write(start);
  for (let sent = 1; sent < times; sent++) if (!socket.write(piece)) await once(socket, 'drain');
  await new Promise((resolve) => socket.write(piece, resolve));
  return socket;
}

const many = (count, make) => Promise.all(Array.from({ length: count }, make));

/** Each resolves to its connections, which it leaves open. */
export const ABUSES = {
  'a thousand half-sent uploads': (port) =>
    many(1000, () => send(port, 'POST /abuse HTTP/1.1\r\nContent-Length: 4000000\r\n\r\n', 'x'.repeat(50_000), 4)),
  'one-byte chunks': (port) =>
    many(4, () =>
      send(port, 'POST /abuse HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n', '1\r\nx\r\n'.repeat(10_000), 100),
    ),
  'endless headers': (port) => many(20, () => send(port, 'GET /abuse HTTP/1.1\r\n', 'A: b\r\n'.repeat(10_000), 100)),
  'a thousand unfinished heads': (port) =>
    many(1000, () => send(port, 'GET /abuse HTTP/1.1\r\n', 'A: b\r\n'.repeat(10_000), 1)),
  'endless pipelining': (port) =>
    many(1, () => send(port, '', 'HEAD /abuse HTTP/1.1\r\nHost: a\r\n\r\n'.repeat(2000), 100)),
};
