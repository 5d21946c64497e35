// --vary-field: a value that must be unique differs in each further clone.

import { Editor } from '../../../core/content/editor.ts';
import type { Value } from '../../../core/content/value.ts';
import { LIMITS } from '../../../core/limits.ts';
import type { NameTest } from '../../../core/rules/names.ts';
import { newPair, VARIED } from '../pairs/pairs.ts';
import type { SessionRequest } from '../requests.ts';

/** A shorter value, or a small number, means something else under another name. */
const DISTINCTIVE = /^(?!\d{1,6}$).{3,}$/s;
const ADDRESS = /^([^\s@]+)(@[^\s@]+)$/;
/** As in a telephone number. Its end is changed, so that it keeps its length. */
const LONG_NUMBER = /^(\+?\d[\d ()-]*)(\d{6})$/;
const UUID = /^([\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{6})([\da-f]{6})$/i;
/** A prime, so that clones of neighbouring values do not meet. */
const STEP = 7919;

/** `ann@shop.test` gives `annc2@shop.test` for the clone of the number 2, and `7` gives `7002`. */
export function variedValue(text: string, clone: number): string {
  const shifted = (end: string, base: number): string =>
    ((Number.parseInt(end, base) + clone * STEP) % base ** end.length).toString(base).padStart(end.length, '0');
  if (/^(?:|true|false|null)$/.test(text)) return text;
  if (ADDRESS.test(text)) return text.replace(ADDRESS, `$1c${clone}$2`);
  if (UUID.test(text)) return text.replace(UUID, (_, start: string, end: string) => start + shifted(end, 16));
  if (LONG_NUMBER.test(text))
    return text.replace(LONG_NUMBER, (_, start: string, end: string) => start + shifted(end, 10));
  if (/^-?\d+(?:\.\d+)?$/.test(text)) return (text === '0' ? '1' : text) + String(clone).padStart(3, '0');
  return `${text}c${clone}`;
}

/** Gives a further clone's own value, for a varied field and wherever else that clone sends the same value. */
export function variedValues(followed: SessionRequest, isVaried: NameTest): (value: Value) => string | undefined {
  const { exchange, identity, owners, memory } = followed;
  const ofField = ({ place, name, text }: Value): string | undefined =>
    text && place !== 'path' && isVaried(name) ? variedValue(text, identity.clone) : undefined;
  // First, since a field that repeats the value may come before it.
  const editor = new Editor({
    replace(value): undefined {
      const { text = '' } = value;
      const mirror = ofField(value);
      if (mirror && DISTINCTIVE.test(text) && text.length <= LIMITS.pairedCharacters)
        memory.pairs.share(VARIED, text, newPair({ mirror, isId: false, firstShownBy: 'earlier' }), owners);
    },
  });
  try {
    editor.body(editor.head(exchange.request));
  } catch {
    // A body that cannot be read goes as it is.
  }
  return (value) => {
    // A path's first segment is the name of a route.
    if (!value.text || (value.place === 'path' && value.name === '')) return undefined;
    return ofField(value) ?? memory.pairs.use(owners.everyone, VARIED, value.text, owners)?.mirror;
  };
}
