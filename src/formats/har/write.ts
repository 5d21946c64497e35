import { isUtf8 } from 'node:buffer';
import manifest from '../../../package.json' with { type: 'json' };
import { decodeBody } from '../../content/coding.ts';
import type { Message, Request, Response } from '../../http/message.ts';
import { fieldValue, fromWireText, NO_BYTES, nameOf } from '../../http/message.ts';
import { splitTarget } from '../../http/query.ts';
import { originForm } from '../../http/serialize.ts';
import { LIMITS } from '../../limits.ts';
import type { Exchange } from '../../pipeline/exchange.ts';
import { toNanoseconds } from '../../pipeline/exchange.ts';

export const HAR_CREATOR = 'traffic-duplicator';
const PAGE_ID = 'page_1';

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

/** HAR 1.2. */
export function formatHar(exchanges: readonly Exchange[]): string {
  const entries = exchanges.map(({ nanoseconds, request, response, isSecure, latencyMs = 0 }) => {
    const time = Math.round(latencyMs * 1000) / 1000;
    const startedDateTime = new Date(Number(nanoseconds / toNanoseconds(1))).toISOString();
    return {
      pageref: PAGE_ID,
      startedDateTime,
      time,
      request: requestOf(request, isSecure),
      response: responseOf(response),
      cache: {},
      timings: { send: 0, wait: time, receive: 0 },
    };
  });
  const creator = { name: HAR_CREATOR, version: manifest.version };
  // Firefox imports no file without pages, though the specification lets them be left out.
  const startedDateTime = entries[0]?.startedDateTime;
  const pages = startedDateTime ? [{ startedDateTime, id: PAGE_ID, title: 'Recording', pageTimings: {} }] : [];
  return `${JSON.stringify({ log: { version: '1.2', creator, pages, entries } }, null, 2)}\n`;
}
