// V8 copies a shorter one by itself.
const SHORTEST_SLICE = 13;

/** A copy of a piece of text. A plain slice would keep the whole of its source alive. */
export function detached(text: string): string {
  return text.length < SHORTEST_SLICE ? text : Buffer.from(text, 'utf16le').toString('utf16le');
}

export function shorten(text: string, most: number): string {
  // Never between the two halves of one character.
  return detached(text.length <= most ? text : `${text.slice(0, most).replace(/[\ud800-\udbff]$/, '')}…`);
}

export function escapeRegExp(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&');
}

/** How many characters two texts begin with alike. */
export function commonStart(one: string, other: string): number {
  let same = 0;
  while (same < one.length && one[same] === other[same]) same++;
  return same;
}

/** Spells out what would make a terminal or a viewer show the text in another order, or act on it. */
export function withControlsShown(text: string): string {
  return text.replace(
    /[\x7f-\x9f\u2028\u2029\p{Bidi_Control}]/gu,
    (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
