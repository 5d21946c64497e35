// The start of a connection, in which the tap plays the server.

import { timingSafeEqual } from 'node:crypto';
import type { Socket } from 'node:net';
import tls, { type SecureContext } from 'node:tls';
import { LIMITS } from '../../core/limits.ts';
import { ignore } from '../../core/net/sockets.ts';
import type { Settings } from './server.ts';

const [CANCEL, TLS, GSS] = [80877102, 80877103, 80877104];
const VERSION_3 = 3 << 16;
const [LOGGED_IN, SEND_PASSWORD] = [0, 3];
/** The tap decides these. */
const NOT_PASSED_ON = /^(?:user|database|replication|_pq_\..*)$/;

export type Start = { readonly socket: Socket; readonly settings: Settings } | { readonly cancel: Buffer };

/** A number is written as four bytes, and a text ends with a NUL. */
export function message(type: string, ...parts: (number | string | Buffer)[]): Buffer {
  const bytesOf = (part: number | string | Buffer): Buffer => {
    if (typeof part !== 'number') return typeof part === 'string' ? Buffer.from(`${part}\0`) : part;
    const bytes = Buffer.alloc(4);
    bytes.writeInt32BE(part);
    return bytes;
  };
  const body = Buffer.concat(parts.map(bytesOf));
  return Buffer.concat([Buffer.from(type), bytesOf(body.length + 4), body]);
}

export function refusal(code: string, text: string): Buffer {
  return message('E', 'SFATAL', 'VFATAL', `C${code}`, `M${text}`, '');
}

/** `told` is what the real server said of the session. */
export function welcome(told: readonly Buffer[]): Buffer {
  return Buffer.concat([message('R', LOGGED_IN), ...told, message('Z', Buffer.from('I'))]);
}

/** Reads a client's start, with or without TLS, and asks for the password. Throws when that goes wrong. */
export async function logIn(
  plain: Socket,
  password: string,
  secureContext: () => Promise<SecureContext>,
): Promise<Start> {
  let socket = plain;
  let packet = await readPacket(socket);
  for (let code = packet.readInt32BE(4); code === TLS || code === GSS; code = packet.readInt32BE(4)) {
    const context = code === TLS && socket === plain ? await secureContext() : undefined;
    socket.write(context ? 'S' : 'N');
    if (context) socket = new tls.TLSSocket(plain, { isServer: true, secureContext: context }).on('error', ignore);
    packet = await readPacket(socket);
  }
  if (packet.readInt32BE(4) === CANCEL) return { cancel: packet };

  const texts = packet.subarray(8).toString().split('\0');
  const given = texts.flatMap((name, at) => (at % 2 === 0 && name ? [[name, texts[at + 1] ?? ''] as const] : []));
  const extensions = given.flatMap(([name]) => (name.startsWith('_pq_.') ? name : []));
  if (packet.readInt32BE(4) !== VERSION_3 || extensions.length > 0)
    socket.write(message('v', VERSION_3, extensions.length, ...extensions));
  socket.write(message('R', SEND_PASSWORD));
  const expected = message('p', password);
  const answer = Buffer.concat([await readBytes(socket, 1), await readPacket(socket)]);
  if (answer.length === expected.length && timingSafeEqual(answer, expected))
    return { socket, settings: Object.fromEntries(given.filter(([name]) => !NOT_PASSED_ON.test(name))) };
  socket.end(refusal('28P01', 'password authentication failed: use the password in DATABASE_URL'));
  throw new Error('wrong password');
}

async function readPacket(socket: Socket): Promise<Buffer> {
  const head = await readBytes(socket, 4);
  const length = head.readInt32BE();
  if (length <= 4 || length > LIMITS.queryBytes) throw new Error('not PostgreSQL');
  return Buffer.concat([head, await readBytes(socket, length - 4)]);
}

function readBytes(socket: Socket, count: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const fail = (): void => reject(new Error('the client has gone'));
    const look = (): void => {
      const bytes: Buffer | null = socket.read(count);
      if (!bytes) return;
      socket.off('readable', look).off('close', fail);
      if (bytes.length === count) resolve(bytes);
      else fail();
    };
    socket.on('readable', look).on('close', fail);
    look();
  });
}
