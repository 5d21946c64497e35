import { setImmediate } from 'node:timers/promises';
import { KB } from '../../../core/limits.ts';
import { type EncodedRecord, MONKEYS } from './record.ts';

// GoReplay cuts at the separator wherever it stands, so a body that holds one could plant a record.
// Such a body is written in chunks that split each separator.

const FIRST_MONKEY_BYTES = 4;
/** In the line after the stamp. That version has no chunks. */
const HTTP_1_0 = /^(.*\n(?:\S+ \S+ )??HTTP\/1\.)0/;
const SLICE_BYTES = 32 * KB;

/** A line end at either edge of the body would complete a separator, so the symbols alone are enough. */
export function mayHoldSeparator({ body }: EncodedRecord): boolean {
  return body.length > SLICE_BYTES || body.includes(MONKEYS);
}

/** Works a slice at a time, since a client chooses the body and the relay shares this thread. */
export async function withSeparatorsSplit(record: EncodedRecord): Promise<EncodedRecord> {
  const { type, head, body } = record;
  const slices: Buffer[] = [];
  let written = 0;
  const chunkTo = (end: number): Buffer[] => {
    const piece = body.subarray(written, end);
    written = end;
    return [Buffer.from(`${piece.length.toString(16)}\r\n`), piece, Buffer.from('\r\n')];
  };
  for (let start = 0, busySince = performance.now(); start < body.length; start += SLICE_BYTES) {
    const slice = body.subarray(start, start + SLICE_BYTES + MONKEYS.length - 1);
    const pieces: Buffer[] = [];
    for (let at = slice.indexOf(MONKEYS); at >= 0; at = slice.indexOf(MONKEYS, at + MONKEYS.length))
      pieces.push(...chunkTo(start + at + FIRST_MONKEY_BYTES));
    if (pieces.length > 0) slices.push(Buffer.concat(pieces));
    if (performance.now() - busySince < 1) continue;
    await setImmediate();
    busySince = performance.now();
  }
  if (written === 0) return record;
  const chunked = head
    .replace(/\r\ncontent-length:[^\r]*/i, '\r\nTransfer-Encoding: chunked')
    .replace(HTTP_1_0, (_, start: string) => `${start}1`);
  return { type, head: chunked, body: Buffer.concat([...slices, ...chunkTo(body.length), Buffer.from('0\r\n\r\n')]) };
}
