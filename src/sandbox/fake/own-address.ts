import { type Field, fieldValue, makeField, nameOf, type Request, type Response } from '../../core/http/message.ts';
import { originForm } from '../../core/http/serialize.ts';

/** A service's address, as its answers name it. */
export interface Site {
  readonly authority: string;
  /** A path that is put before every target. */
  readonly prefix?: string;
}

/** The host and the rest of `https://shop.test/a`, `//shop.test/a` or `/a`, alone or as `<…>` in a Link header. */
const URL_START = /(?<=^|<)(?:(?:https?:)?\/\/([^/?#>]+)|(?=\/))([^>]*)/gi;
const URL_HEADERS: readonly string[] = ['location', 'content-location', 'link'];
/** As in `; Domain=.shop.test`. */
const COOKIE_DOMAIN = /;\s*domain=\.?([^;\s]*)/gi;

/** Makes an answer name `origin` where it names the real service, so that a client that follows it stays with us. */
export function withAddress(
  response: Response,
  { authority, prefix = '' }: Site,
  origin: string | undefined,
): Response {
  const plain = (host: string): string => host.toLowerCase().replace(/:(?:80|443)$/, '');
  const moved = (whole: string, host: string | undefined, rest: string): string => {
    const isOwn =
      (host === undefined || plain(host) === plain(authority)) &&
      rest.startsWith(prefix) &&
      /^(?:[/?#]|$)/.test(rest.slice(prefix.length));
    if (!isOwn) return whole;
    const start = host === undefined ? '' : (origin ?? whole.slice(0, whole.length - rest.length));
    return start + (prefix ? originForm(rest.slice(prefix.length)) : rest);
  };
  // With no domain, a cookie belongs to whichever host has set it.
  const withoutDomain = (whole: string, domain: string): string =>
    origin && `.${authority.replace(/:\d+$/, '')}`.toLowerCase().endsWith(`.${domain.toLowerCase()}`) ? '' : whole;
  const readdressed = ({ key, value }: Field): string => {
    if (URL_HEADERS.includes(key)) return value.replace(URL_START, moved);
    return key === 'set-cookie' ? value.replace(COOKIE_DOMAIN, withoutDomain) : value;
  };
  const fields = response.fields.map((field) => {
    const text = readdressed(field);
    return text === field.value ? field : makeField(nameOf(field), text);
  });
  return { ...response, fields };
}

/** The address under which a client has reached us. */
export function originAskedFor(request: Request): string | undefined {
  const host = fieldValue(request, 'host');
  return host && /^[\w.:[\]-]+$/.test(host) ? `http://${host}` : undefined;
}
