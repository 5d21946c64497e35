import type { Socket } from 'node:net';
import { messageOf } from '../../core/errors.ts';
import { type Framing, FramingError, parseRequestHead, requestFraming } from '../../core/http/head.ts';
import { fieldValue, keepsAlive, type Request, type Response } from '../../core/http/message.ts';
import { joinMessage, responseHead } from '../../core/http/serialize.ts';
import { messageFramer, splitHeaderBody } from '../../core/http/whole-message.ts';
import { ownAnswer } from './own-answer.ts';

export interface RequestServer {
  readonly mostBytes: number;
  /** The status for a request that has no answer. */
  readonly missStatus: 500 | 503;
  /** Gives the answer, or the reason that there is none. */
  answer(request: Request): Response | string;
  onAnswered?(request: Request, raw: Buffer): void;
  /** Is told after each read how much of an unfinished request is held. */
  onHeld?(bytes: number): void;
  /** Is told of what could not be read, with its head if that was whole. */
  onRefused?(head: Request | undefined): void;
}

/** Answers the requests of one connection. */
export function serveRequests(socket: Socket, server: RequestServer): void {
  let heldBytes = 0;
  let unfinished: Request | undefined;
  const framingOf = (head: Request): Framing => {
    unfinished = head;
    if (fieldValue(head, 'expect') !== undefined) socket.write('HTTP/1.1 100 Continue\r\n\r\n');
    return requestFraming(head);
  };
  const framer = messageFramer(parseRequestHead, framingOf, (request) => {
    if (!socket.writable) return;
    heldBytes = 0;
    unfinished = undefined;
    const answer = server.answer(request);
    const closes = !keepsAlive(request) || (typeof answer !== 'string' && !keepsAlive(answer));
    const whole =
      typeof answer === 'string'
        ? ownAnswer(server.missStatus, answer, closes)
        : joinMessage(responseHead(answer, request.method), answer.body);
    const raw = request.method === 'HEAD' ? splitHeaderBody(whole).header : whole;
    if (!socket.write(raw)) socket.pause();
    if (closes) socket.end();
    server.onAnswered?.(request, raw);
  });
  socket.on('data', (bytes: Buffer) => {
    if (!socket.writable) return;
    try {
      heldBytes += bytes.length;
      if (heldBytes > server.mostBytes) throw new FramingError(`a request over ${server.mostBytes} bytes`);
      framer.push(bytes);
      server.onHeld?.(framer.betweenMessages ? 0 : Math.max(heldBytes, 1));
    } catch (error) {
      if (!(error instanceof FramingError)) throw error;
      server.onRefused?.(unfinished);
      socket.end(ownAnswer(400, messageOf(error), true));
    }
  });
  socket.on('drain', () => socket.resume()).on('end', () => socket.end());
  socket.resume();
}
