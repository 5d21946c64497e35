import { LIMITS } from '../limits.ts';

const IDENTIFIERS: readonly RegExp[] = [
  /^-?\d[\d.,:-]*$/, // numbers and dates
  /^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i,
  /^(?=.*\d)[0-9a-f]{8,}$/i,
  /^(?=.*\d)[\w=%.-]{20,}$/, // tokens, and slugs that carry a number
  /^[a-z]+[-_](?=.*\d)[a-z0-9]{4,}$/i, // cus_9s6XKzkN
  /.(?:@|%40)./,
];

export function looksLikeIdentifier(text: string): boolean {
  return text.length > LIMITS.pathCharacters || IDENTIFIERS.some((pattern) => pattern.test(text));
}
