import type { Request } from '../http/message.ts';
import { splitTarget } from '../http/query.ts';
import { originForm } from '../http/serialize.ts';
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
  return IDENTIFIERS.some((pattern) => pattern.test(text));
}

/** `GET /users/42.json?a=1` gives `GET /users/:id.json`. */
export function routeOf({ method, target }: Request): string {
  const segments = splitTarget(originForm(target))
    .path.slice(0, LIMITS.pathCharacters * 2)
    .split('/');
  const folded = segments.map((whole) => {
    const segment = whole.replace(/;.*/, '');
    const extension = segment.includes('@') ? '' : (/\.[a-z]{2,5}$/i.exec(segment)?.[0] ?? '');
    return looksLikeIdentifier(segment.slice(0, segment.length - extension.length)) ? `:id${extension}` : segment;
  });
  return `${method} ${folded.join('/')}`.slice(0, LIMITS.pathCharacters);
}
