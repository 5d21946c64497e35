export type Json = null | boolean | number | string | Json[] | JsonObject;
export type JsonObject = { [key: string]: Json };

// A number that a double cannot hold is read as a string with this mark, and so stays exact.
const EXACT = '\0number ';
/** Strings are matched so that the digits inside them are passed over. */
const STRING_OR_LONG_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|(?<![\d.eE+-])-?[\d.]{16,}(?![\d.eE])/g;
// Some programs write each double with this many digits.
const DOUBLE_DIGITS = 17;

/** Undefined when the text is not JSON. */
export function parseJson(text: string): Json | undefined {
  try {
    const value: Json = JSON.parse(text);
    if (!/(?<![\w."])[\d.]{16}/.test(text)) return value;
    return JSON.parse(text.replace(STRING_OR_LONG_NUMBER, exactly));
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

function exactly(token: string): string {
  if (token.startsWith('"')) return token;
  const number = token.includes('.') ? token.replace(/\.?0*$/, '') : token;
  const isInexact = number.includes('.')
    ? number.replace(/^[-0.]+|\./g, '').length > DOUBLE_DIGITS
    : !Number.isSafeInteger(Number(number));
  return isInexact ? JSON.stringify(EXACT + number) : token;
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
