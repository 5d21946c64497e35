import { type NameTest, REDACTED } from '../../rules/redact-head.ts';

/**
 * Replaces the values of secret keys at any depth, and keeps every other character, so numbers and spacing stay exact.
 * Throws when the text is not JSON.
 */
export function redactJson(text: string, isSecret: NameTest): string {
  JSON.parse(text.replace(/^\ufeff/, ''));
  let result = '';
  let kept = 0;
  for (let at = text.indexOf('"'); at >= 0; at = text.indexOf('"', at)) {
    const start = at;
    at = endOfString(text, start);
    const colon = skipSpace(text, at);
    if (text[colon] !== ':' || !isSecret(JSON.parse(text.slice(start, at)))) continue;
    const value = skipSpace(text, colon + 1);
    at = endOfValue(text, value);
    result += `${text.slice(kept, value)}"${REDACTED}"`;
    kept = at;
  }
  return result + text.slice(kept);
}

function skipSpace(text: string, from: number): number {
  let at = from;
  while (text.charCodeAt(at) <= 0x20) at++;
  return at;
}

function endOfString(text: string, start: number): number {
  let at = start + 1;
  while (text[at] !== '"') at += text[at] === '\\' ? 2 : 1;
  return at + 1;
}

function endOfValue(text: string, start: number): number {
  let depth = 0;
  for (let at = start; ; ) {
    const next = text[at] as string;
    if (depth === 0 && at > start && /[,\]}\s]/.test(next)) return at;
    if (next === '{' || next === '[') depth++;
    else if (next === '}' || next === ']') depth--;
    at = next === '"' ? endOfString(text, at) : at + 1;
  }
}
