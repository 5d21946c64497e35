import { looksRandom } from '../content/randomness.ts';
import { looksLikeIdentifier } from '../diff/identifiers.ts';
import { REDACTED } from '../rules/names.ts';
import { escapeRegExp } from '../text.ts';

/** Gives the first of the user's patterns, such as `/posts/:slug` or `/files/*`, that matches a path. */
export function routeMatcher(patterns: readonly string[]): (path: string) => string | undefined {
  const tests = patterns.map((pattern) => {
    const source = escapeRegExp(pattern.replace(/(?<=.)\/$/, ''))
      .replace(/:\w+/g, '[^/]+')
      .replaceAll('\\*', '.*');
    return new RegExp(`^${source}/?$`);
  });
  return (path) => patterns[tests.findIndex((test) => test.test(path))];
}

/** `/users/42.json` gives `/users/:id.json`. What looks like a secret, or has been masked, is an id too. */
export function generalPath(path: string): string {
  return path.replace(/[^/]+/g, (whole) => {
    const segment = whole.replace(/;.*/, '');
    const name = segment.slice(0, segment.length - routeExtension(segment).length);
    const isSecret = name.includes(REDACTED) || (/\d|[A-Z].*[A-Z]/.test(name) && looksRandom(name));
    return isSecret || looksLikeIdentifier(name) ? `:id${routeExtension(segment)}` : segment;
  });
}

export function routeExtension(segment: string): string {
  return segment.includes('@') ? '' : (/\.(?:[a-z]{2,5}|woff2)$/i.exec(segment)?.[0] ?? '');
}

/** A route's method, its path, and its operation with the space before it. */
export function splitRoute(route: string): [method: string, path: string, operation: string] {
  const [, method = '', path = '', operation = ''] = /^(\S*) (\S*)(.*)$/s.exec(route) ?? [];
  return [method, path, operation];
}
