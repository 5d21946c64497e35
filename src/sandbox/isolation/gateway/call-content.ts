// Puts a call or a mail into the form in which it is compared: what has fields becomes JSON.

import { createHash } from 'node:crypto';
import PostalMime, { type Address } from 'postal-mime';
import { type Call, fieldsAsJson, formAsJson, jsonCall } from '../../../analysis/diff/calls/call.ts';
import { decodeText } from '../../../core/content/charset.ts';
import { decodeBody } from '../../../core/content/coding.ts';
import type { Json } from '../../../core/content/json-tree.ts';
import { apparentKind, declaredKind } from '../../../core/content/kind.ts';
import { readParts } from '../../../core/content/multipart.ts';
import { fieldValue, type Request } from '../../../core/http/message.ts';
import { originForm } from '../../../core/http/serialize.ts';
import { LIMITS } from '../../../core/limits.ts';

/** `isKept` picks the headers that are compared, and the secret ones, whose values are masked wherever they come again. */
export function httpCall(request: Request, isKept: (key: string) => boolean): Call {
  const fields = request.fields.filter(({ key }) => key === 'content-type' || isKept(key));
  const body = withinLimit(contentOf(request));
  return { at: Date.now(), request: { ...request, target: originForm(request.target), fields, body } };
}

/** `recipients` are those of the envelope, which has the hidden ones too. */
export async function mailCall(recipients: readonly string[], message: Buffer): Promise<Call> {
  const { from, to, cc, replyTo, subject, text, html, attachments } = await PostalMime.parse(message);
  const people = { from: listed(from && [from]), to: listed(to), cc: listed(cc), replyTo: listed(replyTo) };
  const files = attachments.map(({ filename, mimeType, content }) =>
    fileOf(filename, mimeType, Buffer.from(content as ArrayBuffer)),
  );
  const body = withinLimit(
    Buffer.from(
      JSON.stringify({ recipients: recipients.toSorted(), ...people, subject, text, html, attachments: files }),
    ),
  );
  return jsonCall(body, Date.now());
}

/** Their order means nothing. */
function listed(addresses: readonly Address[] | undefined): string[] | undefined {
  const mailboxes = addresses?.flatMap((address) => address.group ?? address);
  return mailboxes?.map(({ name, address }) => (name && address ? `${name} <${address}>` : address || name)).sort();
}

function contentOf(request: Request): Buffer {
  const bytes = decodedOrAsItIs(request);
  const type = fieldValue(request, 'content-type') ?? '';
  const kind = declaredKind(type);
  if (bytes.length === 0 || (kind !== 'form' && kind !== 'multipart')) return bytes;
  const wire = bytes.toString('latin1');
  if (kind === 'form') return apparentKind(wire) ? bytes : Buffer.from(JSON.stringify(formAsJson(wire)));
  const parts = readParts(wire, type)?.map(
    ({ names, fileName, contentType = 'text/plain', content }): [string, Json] => {
      const own = Buffer.from(content, 'latin1');
      return [
        names.join(),
        fileName === undefined ? textOrDigest(own, contentType) : fileOf(fileName, contentType, own),
      ];
    },
  );
  return parts ? Buffer.from(JSON.stringify(fieldsAsJson(parts))) : bytes;
}

function decodedOrAsItIs(request: Request): Buffer {
  try {
    return decodeBody(request, LIMITS.callBytes);
  } catch {
    return request.body;
  }
}

function fileOf(name: string | null, type: string, bytes: Buffer): Json {
  return { name, type, content: textOrDigest(bytes, type) };
}

function textOrDigest(bytes: Buffer, type: string): string {
  return (bytes.length <= LIMITS.comparedBodyBytes / 2 ? decodeText(bytes, type) : undefined) ?? digestOf(bytes);
}

function withinLimit(bytes: Buffer): Buffer {
  return bytes.length <= LIMITS.comparedBodyBytes ? bytes : Buffer.from(digestOf(bytes));
}

/** The hash is in decimal, since one in hex would be excused as a random value. */
function digestOf(bytes: Buffer): string {
  return `${bytes.length} bytes, checksum ${createHash('sha256').update(bytes).digest().readUIntBE(0, 6)}`;
}
