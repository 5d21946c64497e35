export type Json = null | boolean | number | string | Json[] | JsonObject;
export type JsonObject = { [key: string]: Json };

// An integer that a double cannot hold is read as a string with this mark, and so stays exact.
const EXACT = '\0integer ';
const STRING_OR_LONG_INTEGER = /"[^"\\]*(?:\\.[^"\\]*)*"|(?<![\d.eE+-])-?\d{16,}(?![\d.eE])/g;

/** Undefined when the text is not JSON. */
export function parseJson(text: string): Json | undefined {
  try {
    const value: Json = JSON.parse(text);
    if (!/(?<![\w."])\d{16}/.test(text)) return value;
    const isUnsafe = (token: string): boolean => /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token));
    return JSON.parse(
      text.replace(STRING_OR_LONG_INTEGER, (token) => (isUnsafe(token) ? JSON.stringify(EXACT + token) : token)),
    );
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

export function formatJson(value: Json, indent?: number): string {
  return JSON.stringify(value, null, indent).replace(/"\\u0000integer (-?\d+)"/g, '$1');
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
