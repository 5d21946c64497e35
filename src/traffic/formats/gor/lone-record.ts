import { FramingError, parseRequestHead, parseResponseHead } from '../../../core/http/head.ts';
import { fieldValue, type Request, type Response } from '../../../core/http/message.ts';
import { parseWholeMessage } from '../../../core/http/whole-message.ts';
import { type GorRecord, LONGEST_STAMP_BYTES, parseStamp, REQUEST } from './record.ts';

/** Reads one record that came without a separator, from middleware or Redis. Throws FramingError. */
export function parseLoneRecord(bytes: Buffer): GorRecord {
  const lineEnd = bytes.subarray(0, LONGEST_STAMP_BYTES).indexOf('\n');
  const stamp = lineEnd < 0 ? undefined : parseStamp(bytes.toString('latin1', 0, lineEnd));
  if (!stamp) throw new FramingError('its first line is not TYPE ID NANOSECONDS');
  const parse = stamp.type === REQUEST ? parseRequestHead : parseResponseHead;
  const message = parseWholeMessage<Request | Response>(bytes.subarray(lineEnd + 1), parse);
  // Middleware that prints with `echo` adds a line end, which is no part of the body.
  const declared = fieldValue(message, 'transfer-encoding')
    ? message.body.length
    : Number(fieldValue(message, 'content-length') ?? 0);
  const isEchoed = message.body.length - declared <= 2 && /^\r?\n$/.test(message.body.toString('latin1', declared));
  if (isEchoed) message.body = message.body.subarray(0, declared);
  return { message, ...stamp };
}
