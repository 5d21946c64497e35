import { parse } from 'lossless-json';

export type Json = null | boolean | number | string | Json[] | JsonObject;
export type JsonObject = { [key: string]: Json };

// A number that a double cannot hold is read as a string with this mark, and so stays exact.
const EXACT = '\0number ';
const LONG_NUMBER = /(?<![\w."])[\d.]{16}/;
/** A string is matched whole, so that the colons inside it go too. */
const ALL_BUT_COLONS = /"[^"\\]*(?:\\.[^"\\]*)*"|[^":]+/g;
// Some programs write each double with this many digits.
const DOUBLE_DIGITS = 17;

/** Undefined when the text is not JSON. */
export function parseJson(text: string): Json | undefined {
  try {
    // The built-in parser is several times as quick.
    if (!LONG_NUMBER.test(text)) return JSON.parse(text);
    return parse(text, null, { parseNumber: exactly, onDuplicateKey: ({ newValue }) => newValue }) as Json;
  } catch (error) {
    if (error instanceof SyntaxError || error instanceof RangeError) return undefined;
    throw error;
  }
}

function exactly(token: string): number | string {
  if (/e/i.test(token)) return Number(token);
  const number = token.includes('.') ? token.replace(/\.?0*$/, '') : token;
  const isInexact = number.includes('.')
    ? number.replace(/^[-0.]+|\./g, '').length > DOUBLE_DIGITS
    : !Number.isSafeInteger(Number(number));
  return isInexact ? EXACT + number : Number(token);
}

/** `value` is what `text` was parsed to, which keeps only the last of two keys. Other parsers keep the first, or refuse. */
export function repeatsAKey(text: string, value: Json): boolean {
  const countKeys = (json: string): number => json.replace(ALL_BUT_COLONS, '').length;
  return countKeys(text) > countKeys(JSON.stringify(value));
}

export function formatJson(value: Json, indent?: number): string {
  const text = JSON.stringify(value, null, indent);
  return text.includes('\\u0000') ? text.replace(/"\\u0000number (-?[\d.]+)"/g, '$1') : text;
}

export function isJsonObject(value: Json | undefined): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function jsonType(value: Json): string {
  if (value === null) return 'null';
  if (Array.isArray(value)) return 'array';
  return typeof value === 'string' && value.startsWith(EXACT) ? 'number' : typeof value;
}

/** A string, a number or a literal as text, with no quotes. */
export function scalarText(value: Json): string {
  return typeof value === 'string' && value.startsWith(EXACT) ? value.slice(EXACT.length) : String(value);
}

/** Never what an object inherits, such as `constructor`. */
export function ownValue(object: JsonObject, key: string): Json | undefined {
  return Object.hasOwn(object, key) ? object[key] : undefined;
}
