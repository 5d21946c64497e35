import { fromWireText } from '../http/message.ts';
import { decodeParameter } from '../http/query.ts';
import { UnreadableError } from './value.ts';

/** As in `; boundary=xyz`, with quotes or without. */
const BOUNDARY = /;\s*boundary\s*=\s*(?:"([^"]+)"|([^;\s]+))/i;
/** As in `; name="email"`, or `; name*=UTF-8''email` for one that is encoded. */
const PART_NAME = /[;\s]name(\*?)\s*=\s*(?:"((?:\\.|[^"\\])*)"|([^;\s]+))/gi;
const PART_TYPE = /^content-type:[ \t]*(.*)$/im;

export interface Part {
  /** A part has one name, unless its sender means to confuse. */
  readonly names: readonly string[];
  /** Undefined for a plain field. */
  readonly contentType: string | undefined;
  readonly fileName: string | undefined;
  /** Latin-1. */
  readonly content: string;
}

export function boundaryOf(contentType: string): string | undefined {
  const [, quoted, bare] = BOUNDARY.exec(contentType) ?? [];
  return quoted ?? bare;
}

/** Gives each part the content that `edit` returns. `body` is Latin-1. Throws UnreadableError. */
export function editParts(body: string, contentType: string, edit: (part: Part) => string): string {
  const boundary = boundaryOf(contentType);
  const delimiter = `\r\n--${boundary}`;
  const [preamble = '', ...parts] = `\r\n${body}`.split(delimiter);
  const closing = parts.pop();
  const holdsBoundary = (text: string): boolean => text.includes(delimiter.slice(1));
  if (!boundary || !closing?.startsWith('--') || [preamble, ...parts].some(holdsBoundary))
    throw new UnreadableError('malformed multipart body');

  const edited = parts.map((part) => {
    const headEnd = part.indexOf('\r\n\r\n');
    if (headEnd < 0) throw new UnreadableError('a multipart part has no head');
    const head = part.slice(0, headEnd + 4);
    const content = part.slice(headEnd + 4);
    const fileName = /[;\s]filename\*?\s*=\s*"?([^"\r]*)/i.exec(head)?.[1];
    const after = edit({ names: namesOf(head), contentType: PART_TYPE.exec(head)?.[1], fileName, content });
    // A replacement stays text: it cannot begin another part.
    return after === content || holdsBoundary(`\n${after}`) ? part : head + after;
  });
  return [preamble, ...edited, closing].join(delimiter).slice(2);
}

/** Undefined for a body that is malformed. */
export function readParts(body: string, contentType: string): Part[] | undefined {
  const parts: Part[] = [];
  try {
    editParts(body, contentType, (part) => {
      parts.push(part);
      return part.content;
    });
  } catch (error) {
    if (error instanceof UnreadableError) return undefined;
    throw error;
  }
  return parts;
}

function namesOf(head: string): string[] {
  return [...head.matchAll(PART_NAME)].map(([, isEncoded, quoted, bare]) => {
    const name = quoted?.replace(/\\(.)/g, '$1') ?? (bare as string);
    return isEncoded ? decodeParameter(name.replace(/^.*'/, '')) : fromWireText(name);
  });
}
