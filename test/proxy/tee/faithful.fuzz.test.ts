import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { test } from 'node:test';
import fc from 'fast-check';
import { accepts, serve } from '../../support/network.ts';
import { startWrapper } from '../../support/processes.ts';
import { check } from '../../support/properties.ts';
import { Changes, eventually } from '../../support/waiting.ts';

/** One end of a connection, and all that it has seen. */
class End {
  sent = 0;
  received = 0;
  /** How the other end finished: with an "end" or a "reset". */
  ending = undefined;
  isRefused = false;
  #hash = createHash('md5');
  #changes = new Changes();

  constructor(socket) {
    this.socket = socket.setNoDelay();
    socket.on('data', (bytes) => {
      this.received += bytes.length;
      this.#hash.update(bytes);
    });
    socket.on('end', () => Object.assign(this, { ending: this.#hidesReset() ? 'reset' : 'end' }));
    socket.on('error', () => Object.assign(this, { ending: this.ending ?? 'reset' }));
    for (const event of ['data', 'end', 'close']) socket.on(event, this.#changes.notify);
  }

  /** Node reports a reset that comes with the last bytes as an end. */
  #hidesReset() {
    try {
      fs.readSync(this.socket._handle.fd, Buffer.alloc(1));
      return false;
    } catch {
      this.socket.destroy();
      return true;
    }
  }

  write(length) {
    this.sent += length;
    return new Promise((resolve) => this.socket.write(Buffer.alloc(length, `${this.sent},`), resolve));
  }

  until(isSo) {
    return this.#changes.until(isSo, () => JSON.stringify(this.view));
  }

  get view() {
    const { received, ending, isRefused } = this;
    return { received, hash: this.#hash.copy().digest('hex'), ending, isRefused };
  }
}

/** What an end can do. Each waits until the other end has seen it, if that one still can. */
const MOVES = {
  async send(own, other, length) {
    if (!own.socket.writable) return;
    if (other.socket.destroyed) {
      await eventually(() => own.write(1).then(() => own.socket.destroyed));
      own.isRefused = true;
    } else {
      await own.write(length);
      await other.until(() => other.received === own.sent);
    }
  },
  halfClose: (own, other) => finish(own, other, () => new Promise((resolve) => own.socket.end(resolve))),
  close: (own, other) => finish(own, other, () => own.socket.destroy()),
  reset: (own, other) => finish(own, other, () => own.socket.resetAndDestroy()),
  sendAndHalfClose: (own, other, length) => withLastBytes(own, other, length, MOVES.halfClose),
  // Few enough for the kernel to have delivered them, as a reset throws the rest away.
  sendAndReset: (own, other, length) => withLastBytes(own, other, 1 + (length % 5000), MOVES.reset),
};

async function finish(own, other, act) {
  if (own.socket.destroyed || (own.socket.writableEnded && own.ending)) return;
  await act();
  await other.until(() => other.ending || other.socket.destroyed);
}

function withLastBytes(own, other, length, move) {
  if (own.socket.writable && !other.socket.destroyed) void own.write(length);
  return move(own, other);
}

/** The server lives in the test. `standBefore` gives the port for its clients, and what a stop and an exit do there. */
async function play(t, steps, standBefore) {
  const server = net.createServer({ allowHalfOpen: true });
  const app = await serve(t, server);
  const front = await standBefore(app.port);
  const [connections, refusals] = [[], []];
  let isStopping = false;
  const connect = async () => {
    const client = new End(net.connect({ port: front.port, host: '127.0.0.1', allowHalfOpen: true }));
    if (!server.listening) return refusals.push((await once(client.socket, 'error'))[0].code);
    const [[accepted]] = await Promise.all([once(server, 'connection'), once(client.socket, 'connect')]);
    const ends = [client, new End(accepted)];
    connections.push(ends);
    // Node drops what came before a reset that it meets while connecting, so the relay must be past that.
    await MOVES.send(...ends, 1);
  };
  const stop = async () => {
    if (isStopping && server.listening) {
      server.close();
      await eventually(async () => !(await accepts(front.port)));
    }
    await front.stop();
    isStopping = true;
  };

  await connect();
  for (const { move, connection, side, length } of steps) {
    const ends = connections[connection % connections.length];
    if (move === 'connect') await connect();
    else if (move === 'stop') await stop();
    else await MOVES[move](ends[side], ends[1 - side], length);
  }
  for (const [client, own] of connections) await MOVES.close(own, client);
  app.close();
  await front.exit();
  const views = connections.map((ends) => ends.map(({ view }) => view));
  for (const [client] of connections) client.socket.destroy();
  return { views, refusals };
}

const step = fc.record({
  move: fc.constantFrom('send', 'send', 'send', 'send', 'connect', 'connect', 'connect', 'stop', ...Object.keys(MOVES)),
  connection: fc.nat(),
  side: fc.constantFrom(0, 1),
  length: fc.constantFrom(1, 20, 4999, 70_000, 600_000),
});

test('whatever both ends send, close and reset, and through a stop, they see what they see with no wrapper', (t) =>
  check(
    fc.asyncProperty(fc.array(step, { minLength: 20, maxLength: 60 }), async (steps) => {
      const bare = await play(t, steps, (port) => ({ port, stop() {}, exit() {} }));
      const wrapped = await play(t, steps, async (appPort) => {
        const command = [`PORT=${appPort}`, 'sh', '-c', 'trap "" TERM; echo deaf; exec cat'];
        const { port, wrapper } = await startWrapper(t, ['--output-null', '--', ...command]);
        await Promise.all([wrapper.logged(/at=ready/), wrapper.printed(/deaf/)]);
        const exit = async () => assert.equal(await (wrapper.child.stdin.end() && wrapper.exited), 0);
        return { port, stop: () => wrapper.child.kill('SIGTERM'), exit };
      });
      assert.deepEqual(wrapped, bare);
    }),
    { cost: 25, mostRuns: 500, shrinks: false },
  ));
