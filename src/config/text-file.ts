import { isUtf8 } from 'node:buffer';
import fs from 'node:fs';
import { describeFileError, usageError } from '../errors.ts';
import { LIMITS } from '../limits.ts';

/** Reads a file that a person wrote, in whatever encoding and line ends their editor chose. */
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
  const text = decode(bytes).replaceAll('\ufeff', '').replaceAll('\x1a', '');
  if (text.includes('\0')) throw new Error('it holds NUL bytes, so it is not text. Save it as UTF-8');
  return text.replace(/\r+\n|[\r\x85\u2028\u2029]/g, '\n');
}

function decode(bytes: Buffer): string {
  const mark = bytes.toString('hex', 0, 2);
  const firstZero = bytes.subarray(0, 2).indexOf(0);
  if (mark === 'fffe' || firstZero === 1) return new TextDecoder('utf-16le').decode(bytes);
  if (mark === 'feff' || firstZero === 0) return new TextDecoder('utf-16be').decode(bytes);
  // Word by word, so that one stray byte does not garble the rest of a UTF-8 file.
  return bytes.toString('latin1').replace(/[!-\xff]+/g, (text) => {
    const word = Buffer.from(text, 'latin1');
    // Without `stream`, some versions of Node take a short cut that reads this encoding as Latin-1.
    return isUtf8(word) ? word.toString() : new TextDecoder('windows-1252').decode(word, { stream: true });
  });
}
