// Some tools save only a form's fields, so its body must be put together again.

import type { Json, JsonObject } from '../../../core/content/json-tree.ts';
import { boundaryOf } from '../../../core/content/multipart.ts';
import { toWireText } from '../../../core/http/message.ts';
import { escapeTarget } from '../../../core/http/query.ts';
import { isBase64, spellingsOf } from './values.ts';

const OWN_BOUNDARY = '----traffic-duplicator';
const STILL_ESCAPED = /^[\w.~*+%-]*$/;
// What Chrome saves in place of a file.
const LEFT_OUT = '(binary)';

const strictly = (text: string): string => escapeTarget(toWireText(text), /[^\w.~*-]/g);

/** The ways in which clients escape a form's fields, and tools save them. */
const ESCAPES: readonly ((text: string) => string)[] = [
  (text) => (STILL_ESCAPED.test(text) && /%[\da-f]{2}/i.test(text) ? text : strictly(text)),
  (text) => new URLSearchParams([['', text]]).toString().slice(1),
  (text) => escapeTarget(toWireText(text), /[^\w.~*!'()-]/g),
  (text) => escapeTarget(toWireText(text), /[^\w.~ -]/g).replaceAll(' ', '+'),
  strictly,
  (text) => toWireText(text.replace(/&/g, '%26')),
];

/** The bodies that a form may have had, the likeliest first. */
export function formBodies(params: readonly JsonObject[]): Buffer[] {
  return ESCAPES.map((escaped) => {
    const fields = params.map(({ name, value }) => `${escaped(String(name))}=${escaped(String(value ?? ''))}`);
    return Buffer.from(fields.join('&'), 'latin1');
  });
}

/** A multipart type that names a boundary. */
export function withBoundary(contentType: string): string {
  return boundaryOf(contentType) === undefined ? `multipart/form-data; boundary=${OWN_BOUNDARY}` : contentType;
}

/** True where only a stated length can tell a file's base64 from a file that holds such text. */
export function hasUnclearFile(params: readonly JsonObject[]): boolean {
  return params.some(({ fileName, value }) => fileName && isBase64(String(value)));
}

/** The bodies that an upload may have had, the likeliest first. None if a file was left out. */
export function multipartBodies(params: readonly JsonObject[], contentType: string): Buffer[] {
  const boundary = `--${boundaryOf(contentType)}`;
  if (params.some(({ value, fileName }) => (fileName && !value) || value === LEFT_OUT)) return [];
  const fileReadings: readonly ((text: string) => Buffer)[] = [
    (text) => Buffer.from(text),
    (text) => spellingsOf(text).at(-1) as Buffer,
    // Charles
    (text) => Buffer.from(text, isBase64(text) ? 'base64' : 'utf8'),
  ];
  return fileReadings.flatMap((readFile) => {
    const pieces: Buffer[] = [];
    for (const param of params) {
      const text = String(param.value ?? '');
      const content = param.fileName ? readFile(text) : Buffer.from(text);
      if (content.includes(boundary)) return [];
      pieces.push(Buffer.from(`${boundary}\r\n${partHead(param)}\r\n`), content, Buffer.from('\r\n'));
    }
    return [Buffer.concat([...pieces, Buffer.from(`${boundary}--\r\n`)])];
  });
}

function partHead({ name, fileName, contentType }: JsonObject): string {
  const quoted = (text: Json | undefined): string => `"${escapeTarget(String(text), /["\r\n]/g)}"`;
  const file = typeof fileName === 'string' ? `; filename=${quoted(fileName)}` : '';
  const type = contentType ? `Content-Type: ${String(contentType).replace(/[\r\n]/g, '')}\r\n` : '';
  return `Content-Disposition: form-data; name=${quoted(name)}${file}\r\n${type}`;
}
