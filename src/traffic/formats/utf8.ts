import { isUtf8 } from 'node:buffer';
import { commonStart } from '../../core/helpers/text.ts';
import { NO_BYTES } from '../../core/http/message.ts';

const LONGEST_CHARACTER_BYTES = 4;

/** Passes a text on up to its first byte that is not UTF-8, and then throws what `refuse` makes of that byte's place. */
export async function* checkedUtf8(
  chunks: AsyncIterable<Buffer>,
  refuse: (place: string) => Error,
): AsyncGenerator<Buffer> {
  let offset = 0;
  /** The start of a character that goes on in the next chunk. */
  let rest = NO_BYTES;
  for await (const chunk of chunks) {
    const bytes = rest.length > 0 ? Buffer.concat([rest, chunk]) : chunk;
    const valid = validLength(bytes);
    yield bytes.subarray(0, valid);
    offset += valid;
    rest = bytes.subarray(valid);
    if (rest.length >= LONGEST_CHARACTER_BYTES) break;
  }
  if (rest.length > 0) throw refuse(`the byte 0x${rest.toString('hex', 0, 1)} at offset ${offset}`);
}

function validLength(bytes: Buffer): number {
  if (isUtf8(bytes)) return bytes.length;
  let length = commonStart(bytes.toString('latin1'), Buffer.from(bytes.toString()).toString('latin1'));
  // The replacement for a wrong byte may begin as that byte does.
  while (!isUtf8(bytes.subarray(0, length))) length--;
  return length;
}
