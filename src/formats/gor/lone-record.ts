import { FramingError, parseRequestHead, parseResponseHead } from '../../http/head.ts';
import type { Request, Response } from '../../http/message.ts';
import { parseWholeMessage } from '../../http/whole-message.ts';
import { type GorRecord, LONGEST_STAMP_BYTES, parseStamp, REQUEST } from './record.ts';

/** Reads one record that came without a separator, from middleware or Redis. Throws FramingError. */
export function parseLoneRecord(bytes: Buffer): GorRecord {
  const lineEnd = bytes.subarray(0, LONGEST_STAMP_BYTES).indexOf('\n');
  const stamp = lineEnd < 0 ? undefined : parseStamp(bytes.toString('latin1', 0, lineEnd));
  if (!stamp) throw new FramingError('its first line is not TYPE ID NANOSECONDS');
  const parse = stamp.type === REQUEST ? parseRequestHead : parseResponseHead;
  return { ...stamp, message: parseWholeMessage<Request | Response>(bytes.subarray(lineEnd + 1), parse) };
}
