import { isUtf8 } from 'node:buffer';
import { fromWireText, toWireText } from '../http/message.ts';

const DECLARED = /;\s*charset\s*=\s*"?([\w.:-]+)/i;
const DECLARED_INSIDE =
  /<meta[^>]{1,200}charset\s*=\s*["']?([\w.:-]+)|^<\?xml[^>]{1,100}encoding\s*=\s*["']([\w.:-]+)/i;
const DECLARATION_BYTES = 1024;
const MARKS: readonly (readonly [hex: string, charset: string])[] = [
  ['efbbbf', 'utf-8'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
];

/** A body as its reader would see it, or undefined when it is not text. */
export function decodeText(bytes: Buffer, contentType: string): string | undefined {
  const start = bytes.toString('hex', 0, 3);
  const inside = /ml\b/i.test(contentType)
    ? DECLARED_INSIDE.exec(bytes.toString('latin1', 0, DECLARATION_BYTES))
    : null;
  const charset =
    MARKS.find(([mark]) => start.startsWith(mark))?.[1] ??
    DECLARED.exec(contentType)?.[1] ??
    inside?.[1] ??
    inside?.[2];
  const text = charset === undefined || /^utf-?8$/i.test(charset) ? undefined : decodeAs(charset, bytes);
  if (text !== undefined) return text.includes('\0') ? undefined : text;
  if (bytes.includes(0)) return undefined;
  if (isUtf8(bytes)) return bytes.toString('utf8', start === 'efbbbf' ? 3 : 0);
  // One character to a byte, so that two different wrong bytes stay different.
  return /^text\/|ml\b|json/i.test(contentType) ? bytes.toString('latin1') : undefined;
}

function decodeAs(charset: string, bytes: Buffer): string | undefined {
  try {
    const decoder = new TextDecoder(charset, { fatal: true });
    // Without `stream`, some versions of Node read Windows-1252 as Latin-1.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    return undefined;
  }
}

/** Edits bytes, held as Latin-1, as the text that they are. Bytes that are not UTF-8 come through as they were. */
export function editAsText(wire: string, edit: (text: string) => string): string {
  if (!/[^\0-\x7f]/.test(wire) || !isUtf8(Buffer.from(wire, 'latin1'))) return edit(wire);
  const text = fromWireText(wire);
  const edited = edit(text);
  return edited === text ? wire : toWireText(edited);
}

/** Which UTF-16 a text is in, if it is: by its mark, or by the zeros of two ASCII characters. */
export function utf16Of(start: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  const hex = start.toString('hex', 0, 4);
  return /^(?:fffe|(?:[2-7].00){2})/.test(hex)
    ? 'utf-16le'
    : /^(?:feff|(?:00[2-7].){2})/.test(hex)
      ? 'utf-16be'
      : undefined;
}
