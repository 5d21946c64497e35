import { Decompress } from 'fzstd';
import { MB } from '../limits.ts';

const FRAME = 0xfd2fb528;
const SKIPPABLE_FRAMES = 0x184d2a5;
// HTTP allows no more (RFC 9659).
const LARGEST_WINDOW_BYTES = 8 * MB;
const ONE_SEGMENT = 0x20;
const HAS_CHECKSUM = 0x04;
const RUN_BLOCK = 1;

export function decodeZstd(bytes: Buffer, mostBytes: number): Buffer {
  if (largestWindow(bytes) > LARGEST_WINDOW_BYTES) throw new RangeError('a zstd window over 8 MB');
  const pieces: Buffer[] = [];
  let total = 0;
  new Decompress((piece) => {
    total += piece.length;
    if (total > mostBytes) throw new RangeError(`over ${mostBytes} bytes when decoded`);
    pieces.push(Buffer.from(piece));
  }).push(bytes, true);
  return Buffer.concat(pieces);
}

/** The decoder takes as much memory as a frame's header asks for, so the headers are read first (RFC 8878, 3.1). */
function largestWindow(bytes: Buffer): number {
  let largest = 0;
  for (let at = 0; at < bytes.length; ) {
    const { windowBytes, end } = readFrame(bytes, at);
    largest = Math.max(largest, windowBytes);
    at = end;
  }
  return largest;
}

function readFrame(bytes: Buffer, start: number): { windowBytes: number; end: number } {
  const magic = readNumber(bytes, start, 4);
  if (magic >>> 4 === SKIPPABLE_FRAMES) return { windowBytes: 0, end: start + 8 + readNumber(bytes, start + 4, 4) };
  if (magic !== FRAME) throw new Error('it is not zstd');
  const flags = readNumber(bytes, start + 4, 1);
  const isOneSegment = (flags & ONE_SEGMENT) !== 0;
  const dictionaryIdBytes = [0, 1, 2, 4][flags & 3] as number;
  const sizeBytes = [isOneSegment ? 1 : 0, 2, 4, 8][flags >> 6] as number;
  // A frame of one segment names no window, and needs one as large as its content.
  const sizeAt = start + (isOneSegment ? 5 : 6) + dictionaryIdBytes;
  const windowBytes = isOneSegment ? readNumber(bytes, sizeAt, sizeBytes) : windowOf(readNumber(bytes, start + 5, 1));
  const checksumBytes = flags & HAS_CHECKSUM ? 4 : 0;
  return { windowBytes, end: endOfBlocks(bytes, sizeAt + sizeBytes) + checksumBytes };
}

/** Five bits of exponent, and three of mantissa. */
function windowOf(descriptor: number): number {
  return 2 ** (10 + (descriptor >> 3)) * (1 + (descriptor & 7) / 8);
}

/** A block's header is one bit that marks the last, two of its type, and then its size. */
function endOfBlocks(bytes: Buffer, start: number): number {
  for (let at = start; ; ) {
    const header = readNumber(bytes, at, 3);
    const isRun = ((header >> 1) & 3) === RUN_BLOCK;
    at += 3 + (isRun ? 1 : header >> 3);
    if (header & 1) return at;
  }
}

/** The least significant byte comes first. */
function readNumber(bytes: Buffer, at: number, count: number): number {
  if (at + count > bytes.length) throw new Error('the zstd data is cut short');
  return bytes.subarray(at, at + count).reduceRight((number, byte) => number * 256 + byte, 0);
}
