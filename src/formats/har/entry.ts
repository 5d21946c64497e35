import { decodeText } from '../../content/charset.ts';
import type { Json, JsonObject } from '../../content/json-tree.ts';
import { isJsonObject } from '../../content/json-tree.ts';
import { declaredKind } from '../../content/kind.ts';
import { isFieldLine, isToken, responseHasBody } from '../../http/head.ts';
import type { Field, Request, Response } from '../../http/message.ts';
import {
  fieldValue,
  fieldValues,
  makeField,
  NO_BYTES,
  toWireText,
  withField,
  withoutFields,
} from '../../http/message.ts';
import { escapeTarget } from '../../http/query.ts';
import { originForm } from '../../http/serialize.ts';
import { isRedirection } from '../../http/status.ts';
import { LONGEST_TIMER_MS } from '../../limits.ts';
import type { Exchange } from '../../pipeline/exchange.ts';
import { toNanoseconds } from '../../pipeline/exchange.ts';

/** An entry that cannot be replayed, by the name that it is counted under. */
export type LeftOut = 'not_http' | 'cached';

/** One entry of a HAR file, as an exchange. */
export interface HarExchange {
  readonly host: string;
  readonly exchange: Exchange;
}

/** An entry whose request's body the browser left out. */
export interface BodilessEntry {
  readonly host: string;
  readonly head: Request;
}

// The file holds bodies decoded and unframed, whatever these say.
const OF_THE_WIRE: readonly string[] = ['content-length', 'transfer-encoding', 'content-encoding'];
const BOUNDARY = '----traffic-duplicator';

function objectAt(value: Json | undefined): JsonObject {
  return isJsonObject(value) ? value : {};
}

function textAt(value: Json | undefined): string | undefined {
  return typeof value === 'string' ? value : undefined;
}

function pairsAt(value: Json | undefined): JsonObject[] {
  return Array.isArray(value) ? value.filter(isJsonObject).filter(({ name }) => typeof name === 'string') : [];
}

/** Throws when the entry is damaged. */
export function readEntry(value: Json, id: string): HarExchange | BodilessEntry | LeftOut {
  const entry = objectAt(value);
  const [asked, answered] = [objectAt(entry.request), objectAt(entry.response)];
  const [method = '', href = ''] = [textAt(asked.method), textAt(asked.url)];
  const time = Date.parse(textAt(entry.startedDateTime) ?? '');
  if (/^(?!https?:)[a-z][a-z+-]*:/i.test(href) || method === 'CONNECT') return 'not_http';
  if (!isToken(method) || !URL.canParse(href)) throw new Error('its request has no usable method and URL');
  if (!(time >= 0)) throw new Error('it has no usable startedDateTime');
  if (entry._fromCache || answered._fetchedViaServiceWorker) return 'cached';

  const url = new URL(href);
  // As it was sent: a URL parser would resolve dots and escape more.
  const target = escapeTarget(toWireText(originForm(href.trim().replace(/#.*/s, ''))), /[^\x21-\x7e]/g);
  const head: Request = { method, target, version: '1.1', fields: fieldsOf(asked.headers), body: NO_BYTES };
  const request = requestOf(head, asked, url.host);
  if (!request) return { host: url.host, head };
  const latencyMs =
    typeof entry.time === 'number' && entry.time >= 0 ? Math.min(entry.time, LONGEST_TIMER_MS) : undefined;
  const exchange = {
    id,
    nanoseconds: BigInt(time) * toNanoseconds(1),
    request,
    latencyMs,
    isSecure: url.protocol === 'https:',
  };
  return { host: url.host, exchange: { ...exchange, ...responseOf(answered, method) } };
}

/** Without the pseudo-headers of HTTP/2. Some browsers join repeated headers with line ends. */
function fieldsOf(headers: Json | undefined): Field[] {
  return pairsAt(headers).flatMap(({ name, value }) =>
    String(value ?? '')
      .split(/\r?\n/)
      .map((line) => makeField(name as string, toWireText(line.trim())))
      .filter((field) => isToken(name as string) && isFieldLine(field.line)),
  );
}

function requestOf(head: Request, asked: JsonObject, host: string): Request | undefined {
  let request =
    fieldValue(head, 'host') === undefined ? { ...head, fields: [makeField('Host', host), ...head.fields] } : head;
  // HTTP/2 sends each cookie as a header of its own.
  const cookies =
    fieldValues(head, 'cookie').join('; ') ||
    pairsAt(asked.cookies)
      .map(({ name, value }) => toWireText(`${name}=${value}`))
      .join('; ');
  if (cookies && isFieldLine(`a:${cookies}`)) request = withField(request, makeField('Cookie', cookies));

  const data = objectAt(asked.postData);
  const isBase64 = (data.encoding ?? data._encoding) === 'base64';
  let type = fieldValue(head, 'content-type') ?? textAt(data.mimeType);
  let body: Buffer | undefined = Buffer.from(textAt(data.text) ?? '', isBase64 ? 'base64' : 'utf8');
  if (body.length === 0 && pairsAt(data.params).length > 0) {
    const isMultipart = declaredKind(type ?? '') === 'multipart';
    type = isMultipart ? `multipart/form-data; boundary=${BOUNDARY}` : type || 'application/x-www-form-urlencoded';
    body = isMultipart ? multipartOf(pairsAt(data.params)) : formOf(pairsAt(data.params));
  }
  const declared = Number(fieldValue(head, 'content-length') ?? 0);
  // Browsers leave uploaded files out, and a copy is whole or not at all.
  const lacksFile =
    body !== undefined &&
    !isBase64 &&
    declared > body.length &&
    /filename="[^"]+"\r\n(?:.+\r\n)*\r\n\r\n--/.test(body.toString('latin1'));
  if (!body || lacksFile || (body.length === 0 && (declared > 0 || Number(asked.bodySize) > 0))) return undefined;
  if (type && body.length > 0 && type !== fieldValue(head, 'content-type') && isFieldLine(`a:${type}`))
    request = withField(request, makeField('Content-Type', type));
  return { ...withoutFields(request, isBase64 ? [] : ['content-encoding']), body };
}

function formOf(params: readonly JsonObject[]): Buffer {
  // Some browsers save them still escaped.
  const escaped = (text: string): string =>
    /^[\w.~*+%-]*$/.test(text) && /%[\da-f]{2}/i.test(text) ? text : escapeTarget(toWireText(text), /[^\w.~*-]/g);
  return Buffer.from(
    params.map(({ name, value }) => `${escaped(String(name))}=${escaped(String(value ?? ''))}`).join('&'),
  );
}

function multipartOf(params: readonly JsonObject[]): Buffer | undefined {
  if (
    params.some(
      ({ value, fileName }) => (fileName && !value) || value === '(binary)' || String(value).includes(BOUNDARY),
    )
  )
    return undefined;
  const quoted = (text: Json | undefined): string => `"${escapeTarget(String(text), /["\r\n]/g)}"`;
  const parts = params.map(({ name, value, fileName, contentType }) => {
    const type = contentType ? `\r\nContent-Type: ${String(contentType).replace(/[\r\n]/g, '')}` : '';
    return `--${BOUNDARY}\r\nContent-Disposition: form-data; name=${quoted(name)}${fileName ? `; filename=${quoted(fileName)}` : ''}${type}\r\n\r\n${value ?? ''}\r\n`;
  });
  return Buffer.from(`${parts.join('')}--${BOUNDARY}--\r\n`);
}

function responseOf(answered: JsonObject, method: string): Pick<Exchange, 'response' | 'responseHead'> {
  const { status } = answered;
  if (typeof status !== 'number' || !Number.isInteger(status) || status < 100 || status > 999) return {};
  const content = objectAt(answered.content);
  const reason = (textAt(answered.statusText) ?? '').replace(/[^ -~]/g, '');
  const whole: Response = { status, reason, version: '1.1', fields: fieldsOf(answered.headers), body: NO_BYTES };
  if (!responseHasBody(whole, method)) return { response: whole };
  const head = content._isEncoded ? whole : withoutFields(whole, OF_THE_WIRE);
  const text = textAt(content.text);
  // Browsers keep no body of a redirect, and drop others when a page is left.
  const isKept = text || (content.size === 0 && (text === '' || !isRedirection(status)));
  if (!isKept) return { responseHead: head };
  return {
    response: {
      ...head,
      body:
        content.encoding === 'base64'
          ? Buffer.from(text ?? '', 'base64')
          : encodeText(text ?? '', fieldValue(head, 'content-type') ?? ''),
    },
  };
}

/** Bytes that read as this text under the declared charset. A byte-order mark overrules that, where nothing else will do. */
function encodeText(text: string, contentType: string): Buffer {
  if (!/charset="?(?!utf-?8)/i.test(contentType.replaceAll('"', '')) || text === '') return Buffer.from(text);
  const bytes = Buffer.from(text, 'latin1');
  return decodeText(bytes, contentType) === text ? bytes : Buffer.from(`\ufeff${text}`);
}
