import type { Message } from '../http/message.ts';
import { fieldValues } from '../http/message.ts';
import { unescapeBytes } from './url.ts';

export interface Cookie {
  readonly name: string;
  readonly value: string;
}

export interface SetCookie extends Cookie {
  /** By their names in lower case. */
  readonly attributes: ReadonlyMap<string, string>;
}

function splitPair(pair: string): Cookie {
  const equals = pair.indexOf('=');
  return equals < 0
    ? { name: pair.trim(), value: '' }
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

export function setCookiesOf(response: Message): SetCookie[] {
  return fieldValues(response, 'set-cookie').map((line) => {
    const [first, ...rest] = line.split(';').map(splitPair);
    const named = rest.filter(({ name }) => name !== '');
    return { attributes: new Map(named.map(({ name, value }) => [name.toLowerCase(), value])), ...(first as Cookie) };
  });
}

/** A cookie's value as a script would pass it on. */
export function decodedCookie(value: string): string {
  return unescapeBytes(value.replace(/^"(.*)"$/, '$1'));
}
