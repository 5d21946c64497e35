import { LIMITS } from '../../core/limits.ts';

/** As in `GET / HTTP/1.1` or `HTTP/1.1 200 OK`. */
const START_LINE = /^(?:[A-Z]+ \S+ HTTP\/1\.[01]|HTTP\/1\.[01] \d{3}[^\r\n]*)\r?\n/;

/**
 * Servers take more than the standard allows, and so recordings hold it: bare line feeds in a head, and a request's
 * body with no length. In a recording, the end of a side's turn shows where such a body ends.
 */
export function tightened(raw: Buffer): Buffer {
  const pieces: Buffer[] = [];
  let at = 0;
  for (let head = headAt(raw, at); head !== undefined; head = headAt(raw, at)) {
    at += head.length;
    const lines = head
      .trim()
      .split(/\r?\n/)
      .map((line) => `${line}\r\n`)
      .join('');
    const isChunked = /^transfer-encoding:/im.test(head);
    const declared = /^content-length:\s*(\d+)/im.exec(head)?.[1];
    const rest = raw.toString('latin1', at, at + LIMITS.headBytes);
    const isUnframed =
      declared === undefined &&
      !isChunked &&
      !head.startsWith('HTTP/') &&
      rest.trim() !== '' &&
      !START_LINE.test(rest.trimStart());
    const length = isUnframed ? raw.length - at : Number(declared ?? 0);
    pieces.push(
      Buffer.from(`${lines}${isUnframed ? `Content-Length: ${length}\r\n` : ''}\r\n`, 'latin1'),
      raw.subarray(at, at + length),
    );
    at += length;
    if (isChunked || (declared === undefined && /^HTTP\/1\.. [^1]/.test(head))) break;
  }
  return Buffer.concat([...pieces, raw.subarray(at)]);
}

function headAt(raw: Buffer, at: number): string | undefined {
  const text = raw.toString('latin1', at, at + LIMITS.headBytes);
  const end = START_LINE.test(text) ? /\n\r?\n/.exec(text) : null;
  return end ? text.slice(0, end.index + end[0].length) : undefined;
}
