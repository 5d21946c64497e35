import { fromWireText } from '../../http/message.ts';
import { decodeParameter } from '../../http/query.ts';
import { type NameTest, REDACTED } from '../../rules/redact-head.ts';

const BOUNDARY = /;\s*boundary\s*=\s*(?:"([^"]+)"|([^;\s]+))/i;
const PART_NAME = /[;\s]name(\*?)\s*=\s*(?:"((?:\\.|[^"\\])*)"|([^;\s]+))/gi;
const PART_TYPE = /^content-type:[ \t]*(.*)$/im;

/**
 * `body` is Latin-1. `redactPart` gets each other part that states a type, since it may be JSON.
 * Throws when the parts cannot be told apart.
 */
export function redactMultipart(
  body: string,
  contentType: string,
  isSecret: NameTest,
  redactPart: (content: string, contentType: string) => string,
): string {
  const [, quoted, bare] = BOUNDARY.exec(contentType) ?? [];
  const delimiter = `\r\n--${quoted ?? bare}`;
  const [preamble = '', ...parts] = `\r\n${body}`.split(delimiter);
  const closing = parts.pop();
  const hasStrayBoundary = [preamble, ...parts].some((part) => part.includes(delimiter.slice(1)));
  if (!(quoted ?? bare) || !closing?.startsWith('--') || hasStrayBoundary) throw new Error('malformed multipart body');

  const redacted = parts.map((part) => {
    const headEnd = part.indexOf('\r\n\r\n');
    if (headEnd < 0) throw new Error('a multipart part has no head');
    const [head, content] = [part.slice(0, headEnd + 4), part.slice(headEnd + 4)];
    if (namesOf(head).some(isSecret)) return head + REDACTED;
    return head + redactPart(content, PART_TYPE.exec(head)?.[1] ?? '');
  });
  return [preamble, ...redacted, closing].join(delimiter).slice(2);
}

function namesOf(head: string): string[] {
  return [...head.matchAll(PART_NAME)].map(([, isEncoded, quoted, bare]) => {
    const name = quoted?.replace(/\\(.)/g, '$1') ?? (bare as string);
    return isEncoded ? decodeParameter(name.replace(/^.*'/, '')) : fromWireText(name);
  });
}
