import { isJumble, looksRandom } from '../../../core/content/randomness.ts';
import { memoized } from '../../../core/helpers/memo.ts';
import { REDACTED } from '../../../core/rules/names.ts';
import { looksLikeIdentifier } from './identifiers.ts';

/** `/users/42.json` gives `/users/:id.json`. What looks like a secret, or has been masked, is an id too. */
export function generalPath(path: string): string {
  return path.split('/').map(generalSegment).join('/');
}

const generalSegment = memoized((whole: string): string => {
  const segment = whole.replace(/;.*/, '');
  const name = segment.slice(0, segment.length - routeExtension(segment).length);
  const isSecret = name.includes(REDACTED) || (/\d|[A-Z].*[A-Z]/.test(name) && looksRandom(name));
  return isSecret || isJumble(name) || looksLikeIdentifier(name) ? `:id${routeExtension(segment)}` : segment;
});

export function routeExtension(segment: string): string {
  return segment.includes('@') ? '' : (/\.(?:[a-z]{2,5}|woff2)$/i.exec(segment)?.[0] ?? '');
}
