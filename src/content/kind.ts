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

/** What a Content-Type says that a body is. */
export function declaredKind(contentType: string): ContentKind | undefined {
  const type = (contentType.split(';', 1)[0] as string).trim().toLowerCase();
  return KINDS.find(([pattern]) => pattern.test(type))?.[1];
}

/** What a text looks like by its start. Clients send JSON under any type: browsers as text, and curl as a form. */
export function apparentKind(text: string): 'json' | 'html' | 'xml' | undefined {
  const start = /^(?:\ufeff|\xef\xbb\xbf)?\s*(?:([{[])|(<(?:!doctype )?html)|<[?!a-z_])/i.exec(text);
  return start === null ? undefined : start[1] ? 'json' : start[2] ? 'html' : 'xml';
}
