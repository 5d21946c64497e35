import { isUtf8 } from 'node:buffer';
import { fromWireText, toWireText } from '../http/message.ts';

/** As in `text/html; charset=utf-8`. */
const DECLARED = /;\s*charset\s*=\s*"?([\w.:-]+)/i;
/** As in `<meta charset="utf-8">` or `<?xml version="1.0" encoding="utf-8"?>`. */
const DECLARED_INSIDE =
  /<meta[^>]{1,200}charset\s*=\s*["']?([\w.:-]+)|^<\?xml[^>]{1,100}encoding\s*=\s*["']([\w.:-]+)/i;
const UTF_8 = /^utf-?8$/i;
const DECLARATION_BYTES = 1024;
const UTF_8_MARK_BYTES = 3;

/** The charset that a body's byte-order mark names. */
export function markedCharset(bytes: Buffer): 'utf-8' | 'utf-16le' | 'utf-16be' | undefined {
  if (bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) return 'utf-8';
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  return bytes[0] === 0xfe && bytes[1] === 0xff ? 'utf-16be' : undefined;
}

/** The charset that a body declares, chosen as a browser does: by its mark, by its header, and then by its own start. */
export function charsetOf(bytes: Buffer, contentType: string): string | undefined {
  const outside = markedCharset(bytes) ?? DECLARED.exec(contentType)?.[1];
  if (outside !== undefined && isKnownCharset(outside)) return outside;
  if (!/ml\b/i.test(contentType)) return undefined;
  const [, meta, prologue] =
    DECLARED_INSIDE.exec(bytes.toString('latin1', 0, DECLARATION_BYTES).replace(/<!--.*?-->/gs, '')) ?? [];
  const inside = meta ?? (/^text\/html/i.test(contentType) ? undefined : prologue);
  // A declaration that could be read as ASCII is not in UTF-16.
  return inside !== undefined && isKnownCharset(inside) ? inside.replace(/^utf-16.*/i, 'utf-8') : undefined;
}

function isKnownCharset(label: string): boolean {
  try {
    return UTF_8.test(label) || Boolean(new TextDecoder(label));
  } catch {
    return false;
  }
}

export function isInCharset(bytes: Buffer, charset: string): boolean {
  return UTF_8.test(charset) ? isUtf8(bytes) : decodeAs(charset, bytes) !== undefined;
}

/** A body as its reader would see it, or undefined when it is not text. */
export function decodeText(bytes: Buffer, contentType: string): string | undefined {
  const charset = charsetOf(bytes, contentType);
  const text = charset === undefined || UTF_8.test(charset) ? undefined : decodeAs(charset, bytes);
  if (text !== undefined) return text.includes('\0') ? undefined : text;
  if (bytes.includes(0)) return undefined;
  if (isUtf8(bytes)) return bytes.toString('utf8', markedCharset(bytes) === 'utf-8' ? UTF_8_MARK_BYTES : 0);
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
  if (/^(?:fffe|(?:[2-7].00){2})/.test(hex)) return 'utf-16le';
  return /^(?:feff|(?:00[2-7].){2})/.test(hex) ? 'utf-16be' : undefined;
}
