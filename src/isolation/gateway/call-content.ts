// Puts a call or a mail into the form in which it is compared: what has fields becomes JSON.

import { createHash } from 'node:crypto';
import PostalMime from 'postal-mime';
import { decodeText } from '../../content/charset.ts';
import { decodeBody } from '../../content/coding.ts';
import type { Json } from '../../content/json-tree.ts';
import { apparentKind, declaredKind } from '../../content/kind.ts';
import { readParts } from '../../content/multipart.ts';
import { type Call, fieldsAsJson, formAsJson } from '../../diff/call.ts';
import type { Request } from '../../http/message.ts';
import { fieldValue, makeField } from '../../http/message.ts';
import { originForm } from '../../http/serialize.ts';
import { LIMITS } from '../../limits.ts';

/** `isSecretHeader` picks the headers that are kept, so that their values can be masked wherever they come again. */
export function httpCall(request: Request, isSecretHeader: (key: string) => boolean): Call {
  const fields = request.fields.filter(({ key }) => key === 'content-type' || isSecretHeader(key));
  const body = withinLimit(contentOf(request));
  return { at: Date.now(), request: { ...request, target: originForm(request.target), fields, body } };
}

/** `recipients` are those of the envelope, which has the hidden ones too. */
export async function mailCall(recipients: readonly string[], message: Buffer): Promise<Call> {
  const { subject, text, html, attachments } = await PostalMime.parse(message);
  const files = attachments.map(({ filename, mimeType, content }) =>
    fileOf(filename, mimeType, Buffer.from(content as ArrayBuffer)),
  );
  const body = withinLimit(
    Buffer.from(JSON.stringify({ recipients: recipients.toSorted(), subject, text, html, attachments: files })),
  );
  const fields = [makeField('Content-Type', 'application/json')];
  return { at: Date.now(), request: { method: 'POST', target: '/', version: '1.1', fields, body } };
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
