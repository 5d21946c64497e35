/** As in `GET / HTTP/1.1.` or `HTTP/1.1 200 OK.`, where the last dot is a carriage return. */
const FIRST_LINE = /(?:HTTP\/1\.[01] \d{3}[^\n]*|[!-~]+ [!-~]+ HTTP\/1\.[01])\.\n/y;
/** As in `1f4.` or `1f4;name=value.` */
const CHUNK_LINE = /([0-9a-f]{1,8})(?:;[^\n]*)?\.\n/iy;

/**
 * ngrep shows a carriage return as a dot. This puts back those that HTTP requires, in heads and in chunk framing.
 * `payload` is all that one side sent in its turn. What is not HTTP stays as it is.
 */
export function restoreLineEnds(payload: string): string {
  // fakerpc's `show` prints no line end of its own after one of the payload's, so the last may be missing.
  const text = `${payload}\n`;
  let restored = '';
  let at = 0;
  const matchHere = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = at;
    return pattern.exec(text);
  };
  const take = (count: number, isFraming: boolean): string => {
    const taken = text.slice(at, at + count);
    at += taken.length;
    restored += isFraming ? taken.replaceAll('.\n', '\r\n') : taken;
    return taken;
  };
  const takeThroughBlankLine = (): string => {
    const end = text.indexOf('\n.\n', at);
    return take((end < 0 ? payload.length : end + 3) - at, true);
  };
  const takeChunks = (): void => {
    for (let line = matchHere(CHUNK_LINE); line; line = matchHere(CHUNK_LINE)) {
      const size = Number.parseInt(line[1] as string, 16);
      if (size === 0) return void takeThroughBlankLine();
      take(line[0].length, true);
      take(size, false);
      take(2, true);
    }
  };

  // A turn starts with chunks when their head waited for "100 Continue".
  if (text.endsWith('\n0.\n.\n\n') && !matchHere(FIRST_LINE)) takeChunks();
  while (at < payload.length && matchHere(FIRST_LINE)) {
    const head = takeThroughBlankLine();
    const length = Number(/^content-length: *(\d+)/im.exec(head)?.[1] ?? 0);
    // With less than that left, the body comes in a later turn, or the head answers a HEAD.
    const hasBodyHere = at + length <= text.length && (at < payload.length || !/^expect:/im.test(head));
    if (/^transfer-encoding: *chunked/im.test(head)) takeChunks();
    else if (hasBodyHere) take(length, false);
  }
  return restored + payload.slice(at);
}
