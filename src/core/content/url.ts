import { fromWireText, toWireText } from '../http/message.ts';
import { escapeTarget } from '../http/query.ts';
import { editAsText } from './charset.ts';
import { type Replacer, respell } from './value.ts';

const ESCAPE = /%[0-9a-f]{2}/gi;

/** Replaces values in a query or a form. `wire` is Latin-1. */
export function replaceInParameters(wire: string, replacer: Replacer): string {
  return wire.replace(/[^&]+/g, (pair) => {
    const equals = pair.indexOf('=');
    if (equals < 0) return pair;
    const name = fromWireText(unescapeBytes(pair.slice(0, equals), true));
    return (
      pair.slice(0, equals + 1) +
      replaceEscaped(pair.slice(equals + 1), true, (text) => replacer({ place: 'parameter', name, text }))
    );
  });
}

/** Replaces values in a URL or a request's target: its segments, and its parameters after `;`, `?` and `#`. */
export function replaceInUrl(url: string, replacer: Replacer): string {
  const [, origin = '', path = '', rest = ''] = /^((?:[a-z]+:)?\/\/[^/?#]*)?([^?#]*)(.*)$/is.exec(url) ?? [];
  let previous = '';
  const segments = path.split('/').map((whole) => {
    const semicolon = whole.indexOf(';');
    const segment = semicolon < 0 ? whole : whole.slice(0, semicolon);
    const name = previous;
    previous = segment;
    const replaced = segment && replaceEscaped(segment, false, (text) => replacer({ place: 'path', name, text }));
    if (semicolon < 0) return replaced;
    return replaced + whole.slice(semicolon).replace(/[^;]+/g, (parameter) => replaceInParameters(parameter, replacer));
  });
  return origin + segments.join('/') + (rest && replaceAfterPath(rest, replacer));
}

/** A fragment may hold a query of its own, and a query may hold a bare question mark. */
function replaceAfterPath(rest: string, replacer: Replacer): string {
  return rest.replace(/^\?([^#]*)|#(?:[^?=]*\?)?(.*)/gs, (whole, query?: string, fragment?: string) => {
    const parameters = query ?? fragment ?? '';
    return whole.slice(0, whole.length - parameters.length) + replaceInParameters(parameters, replacer);
  });
}

export function unescapeBytes(raw: string, isForm = false): string {
  const spaced = isForm ? raw.replaceAll('+', ' ') : raw;
  if (!spaced.includes('%')) return spaced;
  return spaced.replace(ESCAPE, (found) => String.fromCharCode(Number.parseInt(found.slice(1), 16)));
}

/** Replaces a percent-encoded value, and escapes the replacement as the value was. */
export function replaceEscaped(raw: string, isForm: boolean, replace: (text: string) => string | undefined): string {
  const before = unescapeBytes(raw, isForm);
  const after = editAsText(before, (text) => replace(text) ?? text);
  if (after === before) return raw;
  if (!/[^A-Za-z0-9]/.test(after)) return after;
  const units = new Set(raw.match(/%[0-9a-f]{2}|[^A-Za-z0-9%]/gi));
  const spellings = new Map([...units].map((unit) => [unescapeBytes(unit, isForm), unit]));
  return respell(after, spellings, (unit) => (unit > '\xff' ? percentEncoded(toWireText(unit)) : percentEncoded(unit)));
}

function percentEncoded(bytes: string): string {
  return escapeTarget(bytes, /[^\w.~-]/g);
}
