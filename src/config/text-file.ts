import fs from 'node:fs';
import { decoderFor } from '../core/content/charset.ts';
import { describeFileError, usageError } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';

/** Reads a file that a person wrote, with whatever line ends their editor chose. */
export function readTextFile(path: string, mostBytes: number = LIMITS.optionsFileBytes): string {
  try {
    const bytes = Buffer.allocUnsafeSlow(mostBytes + 1);
    const descriptor = fs.openSync(path, 'r');
    let length = 0;
    try {
      // A pipe or a device states no size, so read up to the limit.
      for (let read = -1; read !== 0 && length < bytes.length; length += read) {
        read = fs.readSync(descriptor, bytes, length, bytes.length - length, null);
      }
    } finally {
      fs.closeSync(descriptor);
    }
    if (length === bytes.length) throw new Error(`it is over ${mostBytes} bytes`);
    return decodeText(bytes.subarray(0, length));
  } catch (error) {
    throw usageError(`${path}: cannot be read: ${describeFileError(error)}`);
  }
}

function decodeText(bytes: Buffer): string {
  // Joined files carry a byte-order mark in the middle, and DOS editors end with Ctrl-Z.
  const text = decoderFor(bytes).decode(bytes).replaceAll('\ufeff', '').replaceAll('\x1a', '');
  if (text.includes('\0')) throw new Error('it holds NUL bytes, so it is not text. Save it as UTF-8');
  return text.replace(/\r+\n|[\r\x85\u2028\u2029]/g, '\n');
}
