import { NO_BYTES } from '../../../core/http/message.ts';
import { LIMITS } from '../../../core/limits.ts';

const CR = 0x0d;
const LF = 0x0a;

/** A line that is too long for a request comes out as one that is none. */
export async function* linesOf(chunks: AsyncIterable<Buffer>): AsyncGenerator<string[]> {
  let rest: Buffer = NO_BYTES;
  let isTooLong = false;
  for await (const chunk of chunks) {
    const bytes = Buffer.concat([rest, chunk]);
    for (let at = bytes.indexOf(CR); at >= 0; at = bytes.indexOf(CR, at)) bytes[at] = LF;
    const lines: string[] = [];
    let start = 0;
    for (let end = bytes.indexOf(LF); end >= 0; end = bytes.indexOf(LF, start)) {
      // Each line is a string of its own, so that a kept one keeps no more alive.
      const line =
        isTooLong || end - start > LIMITS.logLineBytes ? '-' : bytes.toString('latin1', start, end).trimEnd();
      if (line !== '') lines.push(line);
      start = end + 1;
      isTooLong = false;
    }
    isTooLong ||= bytes.length - start > LIMITS.logLineBytes;
    rest = isTooLong ? NO_BYTES : bytes.subarray(start);
    yield lines;
  }
  if (rest.length > 0) yield [rest.toString('latin1').trimEnd()];
}
