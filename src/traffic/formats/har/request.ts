import { isUtf8 } from 'node:buffer';
import type { JsonObject } from '../../../core/content/json-tree.ts';
import { isFieldLine } from '../../../core/http/head.ts';
import type { Request } from '../../../core/http/message.ts';
import {
  fieldValue,
  fieldValues,
  makeField,
  NO_BYTES,
  toWireText,
  withField,
  withoutFields,
} from '../../../core/http/message.ts';
import { escapeTarget } from '../../../core/http/query.ts';
import { originForm } from '../../../core/http/serialize.ts';
import type { SavedBody } from './request-body.ts';
import { contentLengthOf, fieldsAt, pairsAt } from './values.ts';

/** A request's head, as HTTP/1.1 would have carried it. */
export function readRequestHead(asked: JsonObject, method: string, href: string): Request {
  // As it was sent: a URL parser would resolve dots and escape more.
  const target = escapeTarget(toWireText(originForm(href.trim().replace(/#.*/s, ''))), /[^\x21-\x7e]/g);
  const fields = fieldsAt(asked.headers);
  if (!fields.some(({ key }) => key === 'host')) fields.unshift(makeField('Host', new URL(href).host));
  const head: Request = { method, target, version: '1.1', fields, body: NO_BYTES };
  // HTTP/2 sends each cookie as a header of its own.
  const sent = fieldValues(head, 'cookie');
  const listed = pairsAt(asked.cookies).map(({ name, value }) => toWireText(`${name}=${value}`));
  return withHeader(head, 'Cookie', sent.join('; ') || listed.join('; '));
}

export function withSavedBody(head: Request, { bytes, contentType, flaw }: SavedBody): Request {
  if (bytes.length === 0) return head;
  const isTyped = contentType === fieldValue(head, 'content-type');
  const request = { ...(isTyped ? head : withHeader(head, 'Content-Type', contentType)), body: bytes };
  const isProven = !flaw && contentLengthOf(head) !== undefined;
  // Some tools save a compressed body unpacked, which shows in that it is text.
  return isProven || !isUtf8(bytes) ? request : withoutFields(request, ['content-encoding']);
}

function withHeader(request: Request, name: string, value: string | undefined): Request {
  return value && isFieldLine(`${name}:${value}`) ? withField(request, makeField(name, value)) : request;
}
