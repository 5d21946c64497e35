import { memoized } from '../helpers/memo.ts';

export type ContentKind = 'json' | 'json-lines' | 'form' | 'multipart' | 'html' | 'xml' | 'script' | 'style' | 'media';

const KINDS: readonly (readonly [RegExp, ContentKind])[] = [
  [/(?:ndjson|jsonl|json-?lines|stream\+json)$/, 'json-lines'],
  [/[/+]json$|\/x-(?:amz-)?json/, 'json'],
  [/^application\/x-www-form-urlencoded$/, 'form'],
  [/^multipart\//, 'multipart'],
  [/[/.]x?html(?:\+xml)?$/, 'html'],
  [/[/+]xml$/, 'xml'],
  [/(?:java|ecma)script$/, 'script'],
  [/^text\/css$/, 'style'],
  [/^(?:image|audio|video|font)\//, 'media'],
];

/** After any byte-order mark and spacing: `{` or `[`, `<html` or its doctype, or another tag. */
const STRUCTURED_START = /^(?:\ufeff|\xef\xbb\xbf)?\s*(?:([{[])|(<(?:!doctype )?html)|<[?!a-z_])/i;

/** What a Content-Type says that a body is. */
export const declaredKind = memoized((contentType: string): ContentKind | undefined => {
  const type = (contentType.split(';', 1)[0] as string).trim().toLowerCase();
  return KINDS.find(([pattern]) => pattern.test(type))?.[1];
});

/** What a text looks like by its start. Clients send JSON under any type: browsers as text, and curl as a form. */
export function apparentKind(text: string): 'json' | 'html' | 'xml' | undefined {
  const [start, bracket, html] = STRUCTURED_START.exec(text) ?? [];
  if (start === undefined) return undefined;
  if (bracket) return 'json';
  return html ? 'html' : 'xml';
}
