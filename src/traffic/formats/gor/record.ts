import { type Message, NO_BYTES, type Request, type Response } from '../../../core/http/message.ts';
import { requestHead, responseHead } from '../../../core/http/serialize.ts';
import {
  type Exchange,
  type KnownResponse,
  toMilliseconds,
  toNanoseconds,
  wholeResponse,
} from '../../../core/pipeline/exchange.ts';

export const REQUEST = 1;
export const APP_RESPONSE = 2;
export const OUTPUT_RESPONSE = 3;

export interface Stamp {
  readonly type: typeof REQUEST | typeof APP_RESPONSE | typeof OUTPUT_RESPONSE;
  readonly id: string;
  readonly nanoseconds: bigint;
  readonly latencyNanoseconds: bigint;
}

export interface GorRecord extends Stamp {
  readonly message: Request | Response;
  /** Set for a response whose body is not known. */
  readonly partial?: KnownResponse | undefined;
  readonly isSecure?: boolean | undefined;
}

/** A record as two pieces, so that a body is never copied just to be framed. `head` is Latin-1. */
export interface EncodedRecord {
  readonly type: Stamp['type'];
  readonly head: string;
  readonly body: Buffer;
}

export const MONKEYS: Buffer = Buffer.from('🐵🙈🙉');
export const SEPARATOR: Buffer = Buffer.from(`\n${MONKEYS}\n`);
export const LONGEST_STAMP_BYTES = 256;
/** As in `2 8e091765 1766404800000000000 1200`. Files that were joined may each have begun with a byte-order mark. */
const STAMP = /^(?:\xef\xbb\xbf)?([123]) ([\x21-\x7e]{1,128}) (-?\d{1,20})(?: (-?\d{1,20}))? *\r?$/;

/** Reads a record's first line, without its line end. Older versions of GoReplay write no latency. */
export function parseStamp(line: string): Stamp | undefined {
  const [, type, id, nanoseconds, latency = '0'] = STAMP.exec(line) ?? [];
  if (id === undefined || nanoseconds === undefined) return undefined;
  return {
    type: Number(type) as Stamp['type'],
    id,
    nanoseconds: BigInt(nanoseconds),
    latencyNanoseconds: BigInt(latency),
  };
}

export function encodeExchange(exchange: Exchange): EncodedRecord[] {
  const { id, nanoseconds, request, isOutputResponse } = exchange;
  const response = wholeResponse(exchange);
  const records = isOutputResponse ? [] : [encode(REQUEST, `${id} ${nanoseconds} 0`, request, requestHead(request))];
  if (!response) return records;
  const latency = toNanoseconds(exchange.latencyMs ?? 0);
  const type = isOutputResponse ? OUTPUT_RESPONSE : APP_RESPONSE;
  return [
    ...records,
    encode(type, `${id} ${nanoseconds + latency} ${latency}`, response, responseHead(response, request.method)),
  ];
}

function encode(type: Stamp['type'], stamp: string, { body }: Message, head: string): EncodedRecord {
  return { type, head: `${type} ${stamp}\n${head}`, body };
}

export function recordBytes({ head, body }: EncodedRecord): number {
  return head.length + body.length + SEPARATOR.length;
}

/** The records as they stand in a file or a stream. Middleware and Redis take them with no `ending`. */
export function joinRecords(records: readonly EncodedRecord[], ending: Buffer = SEPARATOR): Buffer {
  const bytes = Buffer.allocUnsafe(
    records.reduce((sum, { head, body }) => sum + head.length + body.length + ending.length, 0),
  );
  let at = 0;
  for (const { head, body } of records) {
    at += bytes.write(head, at, 'latin1');
    if (body.length > 0) at += body.copy(bytes, at);
    if (ending.length > 0) at += ending.copy(bytes, at);
  }
  return bytes;
}

export function loneRecord(record: EncodedRecord): Buffer {
  return joinRecords([record], NO_BYTES);
}

export function toExchange({ id, nanoseconds, message, isSecure }: GorRecord): Exchange {
  return { id, nanoseconds, request: message as Request, ...(isSecure && { isSecure }) };
}

export function withResponse(exchange: Exchange, record: GorRecord): Exchange {
  // Where the latency is missing, the two times give it.
  const latency =
    record.latencyNanoseconds > 0n ? record.latencyNanoseconds : record.nanoseconds - exchange.nanoseconds;
  const latencyMs = Math.max(0, toMilliseconds(latency));
  if (record.partial) return { ...exchange, response: record.partial, latencyMs: latencyMs || undefined };
  const response: KnownResponse = { kind: 'whole', message: record.message as Response };
  return Object.assign({}, exchange, { response, latencyMs });
}

export function toRecords({ id, nanoseconds, request, response, isSecure, latencyMs = 0 }: Exchange): GorRecord[] {
  const stamp = { id, nanoseconds, latencyNanoseconds: toNanoseconds(latencyMs) };
  const asked: GorRecord = { type: REQUEST, message: request, isSecure, ...stamp };
  if (!response?.message) return [asked];
  const partial = response.kind === 'whole' ? undefined : response;
  return [asked, { type: APP_RESPONSE, message: response.message, partial, ...stamp }];
}
