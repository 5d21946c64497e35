// A HAR file is foreign input, so each value is asked for by its type.

import { isJsonObject, type Json, type JsonObject } from '../../../core/content/json-tree.ts';
import { isFieldLine, isToken } from '../../../core/http/head.ts';
import { type Field, fieldValue, type Message, makeField, toWireText } from '../../../core/http/message.ts';
import { MB } from '../../../core/limits.ts';

/** Where Firefox cuts a body, unless it is told otherwise. */
export const FIREFOX_CUT_BYTES: number = MB;

export function objectAt(value: Json | undefined): JsonObject {
  return isJsonObject(value) ? value : {};
}

export function textAt(value: Json | undefined): string | undefined {
  return typeof value === 'string' ? value : undefined;
}

/** Undefined for the -1 that stands for an unknown size or time. Some tools save numbers as text. */
export function numberAt(value: Json | undefined): number | undefined {
  const number = typeof value === 'string' ? Number.parseFloat(value) : value;
  return typeof number === 'number' && number >= 0 ? number : undefined;
}

/** The items of a list of headers, cookies or parameters. */
export function pairsAt(value: Json | undefined): JsonObject[] {
  return Array.isArray(value) ? value.filter(isJsonObject).filter(({ name }) => typeof name === 'string') : [];
}

/** Without the pseudo-headers of HTTP/2. Some browsers join repeated headers with line ends. */
export function fieldsAt(headers: Json | undefined): Field[] {
  return pairsAt(headers).flatMap(({ name, value }) =>
    String(value ?? '')
      .split(/\r?\n/)
      .map((line) => makeField(name as string, toWireText(line.trim())))
      .filter((field) => isToken(name as string) && isFieldLine(field.line)),
  );
}

export function contentLengthOf(message: Message): number | undefined {
  return numberAt(fieldValue(message, 'content-length'));
}

export function isBase64(text: string): boolean {
  const plain = text.replace(/[\r\n]/g, '');
  return plain.length > 0 && plain.length % 4 === 0 && /^[A-Za-z\d+/]+={0,2}$/.test(plain);
}

/** The bytes that a text may stand for: its UTF-8, or one byte for each character, as Firefox saves an upload. */
export function spellingsOf(text: string): Buffer[] {
  const isByteWise = /[\x80-\xff]/.test(text) && !/[^\0-\xff]/.test(text);
  return isByteWise ? [Buffer.from(text), Buffer.from(text, 'latin1')] : [Buffer.from(text)];
}
