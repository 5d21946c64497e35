import type { SetCookie } from '../content/cookies.ts';
import { setCookiesOf } from '../content/cookies.ts';
import type { Response } from '../http/message.ts';
import { fieldValues, fromWireText } from '../http/message.ts';
import type { Observer, Place } from './difference.ts';
import { compareValues } from './difference.ts';

function headerPlace(path: string, name: string, owner = ''): Place {
  return { path: `header:${path}`, within: 'header', name, owner };
}

/** Compares the headers with these keys. */
export function alignHeaders(app: Response, copy: Response, keys: Iterable<string>, observer: Observer): void {
  for (const key of keys) {
    if (key === 'set-cookie') alignCookies(app, copy, observer);
    else compareValues(headerPlace(key, key), headerText(app, key), headerText(copy, key), observer);
  }
}

function headerText(response: Response, key: string): string | undefined {
  const values = fieldValues(response, key);
  const text = values.length === 0 ? undefined : fromWireText(values.join(', '));
  // Letter case, spacing, the usual charset and a random boundary mean nothing in a content type.
  return key === 'content-type'
    ? text
        ?.toLowerCase()
        .replace(/[\s"]/g, '')
        .replace(/;(?:charset=utf-?8|boundary=[^;]*)/g, '')
    : text;
}

function alignCookies(app: Response, copy: Response, observer: Observer): void {
  const byName = (response: Response): Map<string, SetCookie> =>
    new Map(setCookiesOf(response).map((cookie) => [cookie.name.replace(/[\da-f]{16,}/gi, '*'), cookie]));
  const [ours, theirs] = [byName(app), byName(copy)];
  for (const name of new Set([...ours.keys(), ...theirs.keys()])) {
    const [cookie, other] = [ours.get(name), theirs.get(name)];
    compareValues(headerPlace(`set-cookie.${name}`, 'set-cookie', name), cookie?.value, other?.value, observer);
    if (!cookie || !other) continue;
    for (const key of new Set([...cookie.attributes.keys(), ...other.attributes.keys()])) {
      const [value, otherValue] = [cookie, other].map(({ attributes }) =>
        key === 'samesite' ? attributes.get(key)?.toLowerCase() : attributes.get(key),
      );
      compareValues(headerPlace(`set-cookie.${name}.${key}`, key, name), value, otherValue, observer);
    }
  }
}
