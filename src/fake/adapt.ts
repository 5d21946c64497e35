import { codingNames, decodeBody, withPlainBody } from '../content/coding.ts';
import type { Turn } from '../formats/conversations.ts';
import type { Request, Response } from '../http/message.ts';
import { fieldTokens, fieldValue, makeField, nameOf } from '../http/message.ts';
import { originForm } from '../http/serialize.ts';
import { LIMITS } from '../limits.ts';

/** A service's address, as its answers name it. */
export interface Site {
  readonly authority: string;
  /** A path that is put before every target. */
  readonly prefix?: string;
}

const URL_START = /(?<=^|<)(?:(?:https?:)?\/\/([^/?#>]+)|(?=\/))([^>]*)/gi;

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
  const fields = response.fields.map((field) => {
    const { key, value } = field;
    const text = /^(?:(?:content-)?location|link)$/.test(key)
      ? value.replace(URL_START, moved)
      : key === 'set-cookie'
        ? value.replace(/;\s*domain=\.?([^;\s]*)/gi, withoutDomain)
        : value;
    return text === value ? field : makeField(nameOf(field), text);
  });
  return { ...response, fields };
}

/** The address under which a client has reached us. */
export function originAskedFor(request: Request): string | undefined {
  const host = fieldValue(request, 'host');
  return host && /^[\w.:[\]-]+$/.test(host) ? `http://${host}` : undefined;
}

/** A recorded answer, made fit for the client that asks now. */
export function adaptAnswer({ request: recorded, response }: Turn, request: Request): Response {
  const authority = fieldValue(recorded, 'host');
  const answer =
    authority === undefined
      ? (response as Response)
      : withAddress(response as Response, { authority }, originAskedFor(request));
  // A request with no such header accepts any coding (RFC 9110, 12.5.3).
  if (
    fieldValue(request, 'accept-encoding') === undefined ||
    codingNames(answer).every((coding) => accepts(request, coding))
  )
    return answer;
  try {
    return withPlainBody(answer, decodeBody(answer, LIMITS.wholeRecordingBytes));
  } catch {
    return answer;
  }
}

function accepts(request: Request, coding: string): boolean {
  const offers = fieldTokens(request, 'accept-encoding').map((token) => token.split(/\s*;\s*/));
  const offer = offers.find(([name]) => name === coding.replace(/^x-/, '')) ?? offers.find(([name]) => name === '*');
  return offer !== undefined && !/^q=0(?:\.0*)?$/.test(offer[1] ?? '');
}
