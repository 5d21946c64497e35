import { messageOf } from '../../../core/errors.ts';
import { NO_BYTES } from '../../../core/http/message.ts';
import { LIMITS } from '../../../core/limits.ts';
import { listSplitter, looksLikeJsonList } from '../../formats/logs/json-list.ts';
import { badRecording } from './open.ts';

const CR = 0x0d;
const LF = 0x0a;

/** Gives the lines of each chunk, and undefined for a pipe's lull. A JSON list has a line for each item. */
export async function* linesOf(file: string, chunks: AsyncIterable<Buffer>): AsyncGenerator<string[] | undefined> {
  let split: ((chunk?: Buffer) => string[]) | undefined;
  const linesIn = (chunk?: Buffer): string[] => {
    try {
      return split?.(chunk) ?? [];
    } catch (error) {
      throw badRecording(file, messageOf(error));
    }
  };
  for await (const chunk of chunks) {
    split ??= looksLikeJsonList(chunk.toString('latin1')) ? listSplitter() : lineSplitter();
    yield chunk.length === 0 ? undefined : linesIn(chunk);
  }
  yield linesIn();
}

/** A line that is too long for a request comes out as one that is none. */
function lineSplitter(): (chunk?: Buffer) => string[] {
  let rest: Buffer = NO_BYTES;
  let isTooLong = false;
  return (chunk = Buffer.of(LF)) => {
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
    return lines;
  };
}
