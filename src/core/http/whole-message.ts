import { ByteCollector } from './byte-collector.ts';
import { Framer } from './framer.ts';
import { declaredFraming, type Framing, FramingError } from './head.ts';
import type { Message } from './message.ts';

const HEAD_END = '\r\n\r\n';

/** Splits a raw HTTP message after its blank line. Without one, it is all header. */
export function splitHeaderBody(raw: Buffer): { header: Buffer; body: Buffer } {
  const end = raw.indexOf(HEAD_END);
  const at = end < 0 ? raw.length : end + HEAD_END.length;
  return { header: raw.subarray(0, at), body: raw.subarray(at) };
}

/** A framer that hands over each message with its body. For input that is small, or in memory already. */
export function messageFramer<M extends Message>(
  parse: (head: string) => M,
  framingOf: (message: M) => Framing,
  onMessage: (message: M) => void,
): Framer {
  let message: M;
  let body: ByteCollector;
  return new Framer({
    onHead: (head) => {
      message = parse(head);
      const framing = framingOf(message);
      body = new ByteCollector(typeof framing === 'number' ? framing : Number.POSITIVE_INFINITY);
      return framing;
    },
    onBody: (bytes, start, end) => body.append(bytes, start, end),
    onEnd: () => {
      message.body = body.toBuffer();
      onMessage(message);
    },
  });
}

/** Reads a message whose end is known. Its body is all that follows the head, whatever Content-Length says. */
export function parseWholeMessage<M extends Message>(raw: Buffer, parse: (head: string) => M): M {
  const hasBody = splitHeaderBody(raw).body.length > 0;
  const framingOf = (message: M): Framing => {
    if (!hasBody) return 0;
    return declaredFraming(message) === 'chunked' ? 'chunked' : 'until-close';
  };
  let whole: M | undefined;
  const framer = messageFramer(parse, framingOf, (message) => {
    whole ??= message;
  });
  framer.push(raw);
  framer.finish();
  if (!whole) throw new FramingError('the message is cut short');
  return whole;
}
