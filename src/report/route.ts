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

/** A route's method, its path, and its operation with the space before it. */
export function splitRoute(route: string): [method: string, path: string, operation: string] {
  const [, method = '', path = '', operation = ''] = /^(\S*) (\S*)(.*)$/s.exec(route) ?? [];
  return [method, path, operation];
}
