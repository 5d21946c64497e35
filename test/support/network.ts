import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import { buffer } from 'node:stream/consumers';
import { Changes } from './waiting.ts';

// Below the kernel's own range, where no client's port can collide with one.
const FIRST_PORT = 20_000;
const BLOCKS = 60;
const BLOCK_PORTS = 200;
// The wrapper takes the port after its own, and several web processes take a few more.
const PORTS_APART = 8;
let ownPorts = [];

/** Test files run side by side, so each holds a block of ports for itself, by listening on the block's first. */
async function claimBlock() {
  for (let block = 0; block < BLOCKS; block++) {
    const first = FIRST_PORT + ((process.pid + block) % BLOCKS) * BLOCK_PORTS;
    if (await listenOn(first))
      return Array.from({ length: BLOCK_PORTS / PORTS_APART - 1 }, (_, at) => first + (at + 1) * PORTS_APART);
  }
  throw new Error('every block of ports is taken');
}

function listenOn(port) {
  const server = net.createServer().unref();
  return once(server.listen(port), 'listening').then(
    () => server,
    () => undefined,
  );
}

async function isFree(port) {
  const server = await listenOn(port);
  return server !== undefined && new Promise((resolve) => server.close(() => resolve(true)));
}

/** A port that no other test gets, and whose next few are free too. */
export async function freePort() {
  for (;;) {
    const port = ownPorts.shift();
    if (port === undefined) ownPorts = await claimBlock();
    else if ((await Promise.all(Array.from({ length: PORTS_APART }, (_, at) => isFree(port + at)))).every(Boolean))
      return port;
  }
}

/** A port that resets a new connection at once has accepted it. */
export function accepts(port, host = '127.0.0.1') {
  return new Promise((resolve) => {
    const socket = net.connect(port, host, () => resolve(true) ?? socket.destroy());
    socket.on('error', ({ code }) => resolve(code === 'ECONNRESET'));
  });
}

/** Listens on loopback until the test ends. */
export async function serve(t, server, port = 0, host = '127.0.0.1') {
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket.on('error', () => {})));
  const close = () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  t.after(close);
  await once(server.listen(port, host), 'listening');
  const address = `127.0.0.1:${server.address().port}`;
  return { server, sockets, close, port: server.address().port, address, url: `http://${address}` };
}

/** An HTTP server that keeps each whole request. */
export async function httpServer(t, answer = (_request, response) => response.end('ok'), { port, tls } = {}) {
  const [requests, changes] = [[], new Changes()];
  const server = (tls ? https : http).createServer({ maxHeaderSize: 128 * 1024, ...tls }, async (request, response) => {
    request.body = await buffer(request).catch(() => undefined);
    if (!request.body) return;
    requests.push(request);
    answer(request, response);
    changes.notify();
  });
  const urls = () => requests.map((request) => request.url);
  const until = (isSo) => changes.until(isSo, () => `the server has had ${requests.length}: ${urls().slice(0, 20)}`);
  return {
    ...(await serve(t, server, port)),
    requests,
    urls,
    until,
    received: (count) => until(() => requests.length >= count && requests),
  };
}

/** One end of a connection, with all that it has heard. */
export class Peer {
  bytes = Buffer.alloc(0);
  hasEnded = false;
  error = undefined;
  #changes = new Changes();

  constructor(socket) {
    this.socket = socket.setNoDelay();
    socket.on('data', (bytes) => {
      this.bytes = Buffer.concat([this.bytes, bytes]);
    });
    socket.on('end', () => Object.assign(this, { hasEnded: true }));
    socket.on('error', (error) => Object.assign(this, { error }));
    for (const event of ['data', 'end', 'close']) socket.on(event, this.#changes.notify);
  }

  get text() {
    return this.bytes.toString('latin1');
  }

  write(text) {
    this.socket.write(text, 'latin1');
    return this;
  }

  until(isSo) {
    return this.#changes.until(isSo, () => `heard ${JSON.stringify(this.text.slice(-500))}`);
  }

  heard(text, times = 1) {
    return this.until(() => this.text.split(text).length > times);
  }

  /** Resolves to the text, once the other side has ended or reset. */
  async ended() {
    await this.until(() => this.hasEnded || this.socket.closed);
    return this.text;
  }
}

export function connect(t, port, host = '127.0.0.1') {
  const peer = new Peer(net.connect({ port, host, allowHalfOpen: true }));
  t.after(() => peer.socket.destroy());
  return peer;
}

/** Sends raw bytes, and resolves to all that comes back until the other side closes. */
export async function exchange(port, text) {
  const peer = new Peer(net.connect(port, '127.0.0.1')).write(text);
  return peer.ended();
}

/** A TCP server. Its peers are those that have said something, so probes of the port do not count. */
export async function tcpServer(t, onPeer = (peer) => peer.socket.on('end', () => peer.socket.end())) {
  const [peers, changes] = [[], new Changes()];
  const server = net.createServer({ allowHalfOpen: true }, (socket) => {
    const peer = new Peer(socket);
    socket.once('data', () => peers.push(peer) && changes.notify());
    onPeer(peer);
  });
  const peer = (index = 0) =>
    changes.until(
      () => peers[index],
      () => `${peers.length} peers`,
    );
  return { ...(await serve(t, server)), peers, peer };
}

export const echoServer = (t) => tcpServer(t, ({ socket }) => socket.pipe(socket));

/** One request, on a connection of its own unless there is an `agent`. */
export async function ask(port, path = '/', { body, ...options } = {}) {
  const method = body === undefined ? 'GET' : 'POST';
  const request = http.request({ host: '127.0.0.1', port, path, method, agent: false, ...options }).end(body);
  const [response] = await once(request, 'response');
  const bytes = await buffer(response);
  return { status: response.statusCode, headers: response.headers, bytes, text: bytes.toString() };
}

export const numbered = (count, prefix = '/') => Array.from({ length: count }, (_, index) => prefix + index);

/** Asks for each path in turn, on one connection. */
export async function askAll(port, paths, options = {}) {
  const agent = new http.Agent({ keepAlive: true });
  const answers = [];
  for (const path of paths) answers.push(await ask(port, path, { ...options, agent }));
  agent.destroy();
  return answers;
}
