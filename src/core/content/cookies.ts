import { parseSetCookie, type Cookie as SetCookie } from 'set-cookie-parser';
import { fieldValues, type Message } from '../http/message.ts';
import { unescapeBytes } from './url.ts';

export interface Cookie {
  readonly name: string;
  readonly value: string;
}

export type { SetCookie };

/** As browsers do, this takes a cookie with no `=` for a value with no name. */
function splitPair(pair: string): Cookie {
  const equals = pair.indexOf('=');
  return equals < 0
    ? { name: '', value: pair.trim() }
    : { name: pair.slice(0, equals).trim(), value: pair.slice(equals + 1).trim() };
}

export function cookiesOf(request: Message): Cookie[] {
  return fieldValues(request, 'cookie').flatMap((line) =>
    line
      .split(';')
      .filter((pair) => pair.trim() !== '')
      .map(splitPair),
  );
}

export function cookieText({ name, value }: Cookie): string {
  return name === '' ? value : `${name}=${value}`;
}

export function setCookiesOf(response: Message): SetCookie[] {
  return parseSetCookie(fieldValues(response, 'set-cookie'), { decodeValues: false, silent: true });
}

/** A cookie's value as a script would pass it on. */
export function decodedCookie(value: string): string {
  return unescapeBytes(value.replace(/^"(.*)"$/, '$1'));
}
