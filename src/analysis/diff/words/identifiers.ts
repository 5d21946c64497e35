import { LIMITS } from '../../../core/limits.ts';

const IDENTIFIERS: readonly RegExp[] = [
  /^-?\d[\d.,:-]*$/, // numbers and dates
  /^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i, // a UUID
  /^(?=.*\d)[0-9a-f]{8,}$/i, // 3f9a1c7e
  /^(?=.*\d)[\w=%.-]{20,}$/, // tokens, and slugs that carry a number
  /^[a-z]+[-_](?=.*\d)[a-z0-9]{4,}$/i, // cus_9s6XKzkN
  /.(?:@|%40)./, // a mail address
];

export function looksLikeIdentifier(text: string): boolean {
  return text.length > LIMITS.pathCharacters || IDENTIFIERS.some((pattern) => pattern.test(text));
}

/** True for `Red kettle` against `Blue teapot`, and false for `Order 7` against `Order 507`, or for two tokens. */
export function areOtherWords(one: string, other: string): boolean {
  const wordsIn = (text: string): string =>
    (text.slice(0, LIMITS.pathCharacters).match(/[\p{L}\p{N}_-]+/gu) ?? []).filter(isPlainWord).join(' ');
  return one !== other && wordsIn(one) !== wordsIn(other);
}

function isPlainWord(word: string): boolean {
  return /^\p{L}\p{Ll}*$/u.test(word) && !/^[a-f]+$/.test(word);
}
