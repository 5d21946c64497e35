import { looksRandom } from '../../../core/content/randomness.ts';
import { escapeRegExp } from '../../../core/helpers/text.ts';

/** Stands for all routes beyond the limit on their number. */
export const OTHER_ROUTES = '(other routes)';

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

/** A route's method, its path, and its operation with the space before it. */
export function splitRoute(route: string): [method: string, path: string, operation: string] {
  const [, method = '', path = '', operation = ''] = /^(\S*) (\S*)(.*)$/s.exec(route) ?? [];
  return [method, path, operation];
}

/** True for the same route, and for two of which one was folded from the other or split off it. */
export function overlap(one: string, other: string): boolean {
  if (one === other) return true;
  const [[method, path, operation], [otherMethod, otherPath, otherOperation]] = [
    splitRoute(withIds(one)),
    splitRoute(withIds(other)),
  ];
  if (method !== otherMethod || (operation && otherOperation && operation !== otherOperation)) return false;
  return covers(path, otherPath) || covers(otherPath, path);
}

function covers(general: string, path: string): boolean {
  // An id never stood for a word such as `new`, so `/users/:id` does not cover `/users/new`.
  const asPattern = general.replace(/(?<=\/):id\b/g, '\0');
  const marked = (segment: string): string =>
    general.includes('/:id') && looksRandom(segment) ? '\0' : segment.replace(/^:id\b/, '\0');
  return routeMatcher([asPattern])(path.replace(/[^/]+/g, marked)) !== undefined;
}

/** A template such as `/users/{userId}` stands for ids, as `/users/:id` does. */
function withIds(route: string): string {
  return route.replace(/\{[^{}/]*\}/g, ':id');
}
