import querystring from 'node:querystring';

/** Reads one name or value of a query or a form. Never throws on a broken escape. */
export function decodeParameter(text: string): string {
  return querystring.unescape(text.replaceAll('+', ' '));
}

export function splitTarget(target: string): { path: string; query: string | undefined } {
  const mark = target.indexOf('?');
  return mark < 0 ? { path: target, query: undefined } : { path: target.slice(0, mark), query: target.slice(mark + 1) };
}

/** The first value of a query parameter, still encoded. */
export function queryValue(target: string, name: string): string | undefined {
  for (const pair of splitTarget(target).query?.split('&') ?? []) {
    const equals = pair.indexOf('=');
    if (equals >= 0 && decodeParameter(pair.slice(0, equals)) === name) return pair.slice(equals + 1);
  }
  return undefined;
}

/** Gives `value` to the parameters that `matches` picks by name. Every other byte stays. */
function replaceParameters(query: string, matches: (name: string) => boolean, value: string): string {
  const pairs = query.split('&').map((pair) => {
    const equals = pair.indexOf('=');
    return equals >= 0 && matches(decodeParameter(pair.slice(0, equals))) ? pair.slice(0, equals + 1) + value : pair;
  });
  return pairs.join('&');
}

export function replaceInQuery(target: string, matches: (name: string) => boolean, value: string): string {
  const { path, query } = splitTarget(target);
  return query === undefined ? target : `${path}?${replaceParameters(query, matches, value)}`;
}

/** Escapes what would end a request's target, or its line. */
export function escapeTarget(text: string, unsafe: RegExp = /[^\x21-\x7e\x80-\xff]/g): string {
  return text.replace(unsafe, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`);
}

// These repeat a URL, query and all.
export const URL_HEADERS: readonly string[] = [
  'referer',
  'location',
  'content-location',
  'x-original-url',
  'x-original-uri',
];
