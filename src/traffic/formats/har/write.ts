import { isUtf8 } from 'node:buffer';
import manifest from '../../../../package.json' with { type: 'json' };
import { decodeBody } from '../../../core/content/coding.ts';
import type { Message, Request, Response } from '../../../core/http/message.ts';
import { fieldValue, fromWireText, NO_BYTES, nameOf } from '../../../core/http/message.ts';
import { splitTarget } from '../../../core/http/query.ts';
import { originForm } from '../../../core/http/serialize.ts';
import { LIMITS } from '../../../core/limits.ts';
import { type Exchange, toNanoseconds, wholeResponse } from '../../../core/pipeline/exchange.ts';

export const HAR_CREATOR = 'traffic-duplicator';
const PAGE_ID = 'page_1';
const INDENT = ' '.repeat(6);
const BETWEEN = ',\n';

function headersOf({ fields }: Message): object[] {
  return fields.map((field) => ({ name: nameOf(field), value: fromWireText(field.value) }));
}

/** As text where it reads the same again, so that a review can read it. */
function contentOf(bytes: Buffer, message: Message): { mimeType: string; text: string; encoding?: string } {
  const mimeType = fieldValue(message, 'content-type') ?? '';
  const isText =
    isUtf8(bytes) &&
    !bytes.includes(0) &&
    !/charset=(?!utf-?8)/i.test(mimeType.replaceAll('"', '')) &&
    bytes.toString('hex', 0, 3) !== 'efbbbf';
  return isText
    ? { mimeType, text: bytes.toString() }
    : { mimeType, text: bytes.toString('base64'), encoding: 'base64' };
}

function requestOf(request: Request, isSecure: boolean | undefined): object {
  const { method, target, version, body } = request;
  const host = fieldValue(request, 'host') ?? '';
  const isUsableHost = /^[\w.:[\]-]+$/.test(host) && URL.canParse(`http://${host}`);
  const path = target === '*' ? '/' : fromWireText(originForm(target));
  const url = `${isSecure ? 'https' : 'http'}://${isUsableHost ? host : 'localhost'}${path}`;
  const queryString = [...new URLSearchParams(splitTarget(target).query)].map(([name, value]) => ({ name, value }));
  const postData = body.length > 0 ? contentOf(body, request) : undefined;
  return {
    method,
    url,
    httpVersion: `HTTP/${version}`,
    cookies: [],
    headers: headersOf(request),
    queryString,
    postData,
    headersSize: -1,
    bodySize: body.length,
  };
}

function responseOf(response: Response | undefined): object {
  const known = response ?? { status: 0, reason: '', version: '1.1', fields: [], body: NO_BYTES };
  let plain = known.body;
  let isEncoded = false;
  try {
    plain = decodeBody(known, LIMITS.wholeRecordingBytes);
  } catch {
    isEncoded = true;
  }
  return {
    status: known.status,
    statusText: known.reason,
    httpVersion: `HTTP/${known.version}`,
    cookies: [],
    headers: headersOf(known),
    content: { size: plain.length, ...contentOf(plain, known), ...(isEncoded && { _isEncoded: true }) },
    redirectURL: fromWireText(fieldValue(known, 'location') ?? ''),
    headersSize: -1,
    bodySize: known.body.length,
  };
}

/** Some of a file's entries, indented as they stand in it. */
export function encodeEntries(exchanges: readonly Exchange[]): Buffer {
  const entries = exchanges.map(({ nanoseconds, request, response, isSecure, latencyMs = 0 }) => {
    const time = Math.round(latencyMs * 1000) / 1000;
    const startedDateTime = new Date(Number(nanoseconds / toNanoseconds(1))).toISOString();
    return {
      pageref: PAGE_ID,
      startedDateTime,
      time,
      request: requestOf(request, isSecure),
      response: responseOf(wholeResponse({ response })),
      cache: {},
      timings: { send: 0, wait: time, receive: 0 },
    };
  });
  return Buffer.from(
    entries
      .map((entry) => JSON.stringify(entry, null, 2).replaceAll('\n', `\n${INDENT}`))
      .map((entry) => INDENT + entry)
      .join(BETWEEN),
  );
}

/** A file of HAR 1.2, from what `encodeEntries` gave. */
export function joinEntries(parts: readonly Buffer[], startMs: number): Buffer {
  const creator = { name: HAR_CREATOR, version: manifest.version };
  // Firefox imports no file without pages, though the specification lets them be left out.
  const startedDateTime = new Date(Math.round(startMs)).toISOString();
  const pages = [{ startedDateTime, id: PAGE_ID, title: 'Recording', pageTimings: {} }];
  const outline = JSON.stringify({ log: { version: '1.2', creator, pages, entries: [null] } }, null, 2);
  const [head, tail] = outline.split(`${INDENT}null`);
  const between = Buffer.from(BETWEEN);
  const entries = parts.flatMap((part) => [between, part]).slice(1);
  return Buffer.concat([Buffer.from(`${head}`), ...entries, Buffer.from(`${tail}\n`)]);
}
