import type { LogEntry } from '../../formats/access-log.ts';
import { entryToExchange, parseLogLine } from '../../formats/access-log.ts';
import type { GorRecord } from '../../formats/gor/record.ts';
import { toRecords } from '../../formats/gor/record.ts';
import { isHost } from '../../formats/har/read.ts';
import { fieldValue, isSafeMethod, NO_BYTES } from '../../http/message.ts';
import { LIMITS, SECOND } from '../../limits.ts';
import { idMaker } from '../../pipeline/exchange.ts';
import type { Batches } from './merge.ts';
import type { OpenedFile } from './open.ts';

export interface LogOptions {
  readonly host: string | undefined;
  readonly onLeftOut: (reason: 'not_safe' | 'not_a_request' | 'other_host') => void;
}

// A log is written as answers end, so a second's lines lie among those of the next ones.
const OPEN_SECONDS = 3;
const BATCH_ENTRIES = 256;

/** Yields the safe requests of an access log, each second's spread evenly over it. */
export async function* readAccessLog({ chunks }: OpenedFile, { host, onLeftOut }: LogOptions): Batches {
  const nextId = idMaker();
  /** The lines of each second. They are parsed again when it is due, which costs less than to hold them parsed. */
  const seconds = new Map<number, string[]>();
  let held = 0;
  function* close(second: number): Generator<GorRecord[]> {
    const lines = seconds.get(second) ?? [];
    seconds.delete(second);
    for (let from = 0; from < lines.length; from += BATCH_ENTRIES) {
      yield lines.slice(from, from + BATCH_ENTRIES).flatMap((line, at) => {
        held -= line.length;
        const entry = parseLogLine(line) as LogEntry;
        const time = entry.isWholeSecond ? entry.time + ((from + at) * SECOND) / lines.length : entry.time;
        return toRecords(entryToExchange({ ...entry, time }, nextId()));
      });
    }
  }
  for await (const lines of linesOf(chunks)) {
    for (const line of lines) {
      const entry = parseLogLine(line);
      const own = entry && host !== undefined ? fieldValue(entry.request, 'host') : undefined;
      if (!entry) onLeftOut('not_a_request');
      else if (own !== undefined && !isHost(own, host as string)) onLeftOut('other_host');
      else if (!isSafeMethod(entry.request.method)) onLeftOut('not_safe');
      else {
        const second = Math.floor(entry.time / SECOND);
        if (!seconds.get(second)?.push(line)) seconds.set(second, [line]);
        held += line.length;
        while (seconds.size > OPEN_SECONDS || held > LIMITS.readAheadBytes) yield* close(Math.min(...seconds.keys()));
      }
    }
  }
  while (seconds.size > 0) yield* close(Math.min(...seconds.keys()));
}

/** A line that is too long for a request comes out as one that is none. */
async function* linesOf(chunks: AsyncIterable<Buffer>): AsyncGenerator<string[]> {
  let rest: Buffer = NO_BYTES;
  let isTooLong = false;
  for await (const chunk of chunks) {
    const bytes = Buffer.concat([rest, chunk]);
    for (let at = bytes.indexOf(0x0d); at >= 0; at = bytes.indexOf(0x0d, at)) bytes[at] = 0x0a;
    const lines: string[] = [];
    let start = 0;
    for (let end = bytes.indexOf(0x0a); end >= 0; end = bytes.indexOf(0x0a, start)) {
      // Each line is a string of its own, so that a kept one keeps no more alive.
      const line =
        isTooLong || end - start > LIMITS.logLineBytes ? '-' : bytes.toString('latin1', start, end).trimEnd();
      if (line !== '') lines.push(line);
      [start, isTooLong] = [end + 1, false];
    }
    isTooLong ||= bytes.length - start > LIMITS.logLineBytes;
    rest = isTooLong ? NO_BYTES : bytes.subarray(start);
    yield lines;
  }
  if (rest.length > 0) yield [rest.toString('latin1').trimEnd()];
}
