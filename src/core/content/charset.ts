import { isUtf8 } from 'node:buffer';
import { getBOMEncoding, normalizeEncoding, TextDecoder } from '@exodus/bytes/encoding.js';
import { fromWireText, toWireText } from '../http/message.ts';

/** As in `text/html; charset=utf-8`. */
const DECLARED = /;\s*charset\s*=\s*"?([\w.:-]+)/i;
/** As in `<meta charset="utf-8">` or `<?xml version="1.0" encoding="utf-8"?>`. */
const DECLARED_INSIDE =
  /<meta[^>]{1,200}charset\s*=\s*["']?([\w.:-]+)|^<\?xml[^>]{1,100}encoding\s*=\s*["']([\w.:-]+)/i;
const DECLARATION_BYTES = 1024;
export const UTF_8_MARK_BYTES = 3;
export const NOT_TEXT = '\ufffd';

/** The charset that a body's byte-order mark names. */
export function markedCharset(bytes: Buffer): string | undefined {
  return getBOMEncoding(bytes) ?? undefined;
}

/** The charset that a body declares, chosen as a browser does: by its mark, by its header, and then by its own start. */
export function charsetOf(bytes: Buffer, contentType: string): string | undefined {
  const outside = markedCharset(bytes) ?? knownCharset(DECLARED.exec(contentType)?.[1]);
  if (outside !== undefined || !/ml\b/i.test(contentType)) return outside;
  const [, meta, prologue] =
    DECLARED_INSIDE.exec(bytes.toString('latin1', 0, DECLARATION_BYTES).replace(/<!--.*?-->/gs, '')) ?? [];
  const inside = knownCharset(meta ?? (/^text\/html/i.test(contentType) ? undefined : prologue));
  // A declaration that could be read as ASCII is not in UTF-16.
  return inside?.replace(/^utf-16.*/, 'utf-8');
}

/** Its standard name, such as `utf-8` for `UTF8`. */
function knownCharset(label = ''): string | undefined {
  const name = normalizeEncoding(label);
  return name === null || name === 'replacement' ? undefined : name;
}

export function isInCharset(bytes: Buffer, charset: string): boolean {
  return charset === 'utf-8' ? isUtf8(bytes) : decodeAs(charset, bytes) !== undefined;
}

/** A body as its reader would see it, or undefined when it is not text. */
export function decodeText(bytes: Buffer, contentType: string): string | undefined {
  const text = decodeAs(charsetOf(bytes, contentType) ?? 'utf-8', bytes) ?? decodeAs('utf-8', bytes);
  if (text !== undefined) return text.includes('\0') ? undefined : text;
  if (bytes.includes(0)) return undefined;
  // One character to a byte, so that two different wrong bytes stay different.
  return /^text\/|ml\b|json/i.test(contentType) ? bytes.toString('latin1') : undefined;
}

function decodeAs(charset: string, bytes: Buffer): string | undefined {
  try {
    return new TextDecoder(charset, { fatal: true }).decode(bytes);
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

/** For a user's file: UTF-8, unless its byte-order mark says otherwise. What is not valid becomes `NOT_TEXT`. */
export function decoderFor(start: Buffer): InstanceType<typeof TextDecoder> {
  return new TextDecoder(markedCharset(start));
}
