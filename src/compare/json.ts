import { LIMITS } from '../limits.ts';
import type { Differences } from './differences.ts';
import { looksLikeIdentifier } from './route.ts';

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

// An integer that a double cannot hold is read as a string with this mark, and so stays exact.
const EXACT = '\0integer ';
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
const PLAIN_KEY = /^[\p{L}\p{N}_$@-]+$/u;

/** Throws when the text is not JSON. */
export function parseJson(text: string): Json {
  const value: Json = JSON.parse(text);
  if (!/\d{16}/.test(text)) return value;
  const isUnsafe = (token: string): boolean => /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token));
  return JSON.parse(
    text.replace(STRING_OR_NUMBER, (token) => (isUnsafe(token) ? JSON.stringify(EXACT + token) : token)),
  );
}

export function formatJson(value: Json, indent?: number): string {
  return JSON.stringify(value, null, indent).replace(/"\\u0000integer (-?\d+)"/g, '$1');
}

function typeOf(value: Json): string {
  if (value === null) return 'null';
  if (Array.isArray(value)) return 'array';
  return typeof value === 'string' && value.startsWith(EXACT) ? 'number' : typeof value;
}

function childPath(path: string, key: string): string {
  const name = key.length <= LIMITS.pathCharacters && looksLikeIdentifier(key) && !/^[a-z]+[-_]/i.test(key) ? '*' : key;
  const step = name === '*' || PLAIN_KEY.test(name) ? `${path && '.'}${name}` : `[${JSON.stringify(name)}]`;
  return (path + step).slice(0, LIMITS.pathCharacters);
}

/** Throws a RangeError past the limit on nesting. The document itself has the path `$`. */
export function compareJson(
  app: Json | undefined,
  copy: Json | undefined,
  into: Differences,
  path = '',
  depth = 0,
): void {
  if (depth > LIMITS.jsonDepth) throw new RangeError('JSON nested too deep');
  const show = (value: Json | undefined): string | undefined => (value === undefined ? undefined : formatJson(value));
  if (app === undefined || copy === undefined) return into.compareText(path, show(app), show(copy));
  if (typeOf(app) !== typeOf(copy)) return into.add('type changed', path || '$', show(app), show(copy));

  if (Array.isArray(app) && Array.isArray(copy)) {
    const itemPath = `${path}[]`.slice(0, LIMITS.pathCharacters);
    into.compared.add(`size ${itemPath}`);
    // One item past the shorter list stands for all the rest.
    const count = Math.min(app.length, copy.length) + (app.length === copy.length ? 0 : 1);
    for (let at = 0; at < count; at++) compareJson(app[at], copy[at], into, itemPath, depth + 1);
  } else if (app && copy && typeof app === 'object' && typeof copy === 'object') {
    const own = (object: object, key: string): Json | undefined =>
      Object.hasOwn(object, key) ? object[key as keyof object] : undefined;
    for (const key of new Set([...Object.keys(app), ...Object.keys(copy)])) {
      const keyPath = childPath(path, key);
      if (keyPath.endsWith('*')) into.compared.add(`size ${keyPath}`);
      compareJson(own(app, key), own(copy, key), into, keyPath, depth + 1);
    }
  } else if (app === copy) {
    into.compared.add(`value ${path || '$'}`);
  } else {
    into.compareText(path || '$', show(app), show(copy));
  }
}
