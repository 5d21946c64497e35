import type { SetCookie } from '../content/cookies.ts';
import { setCookiesOf } from '../content/cookies.ts';
import type { Response } from '../http/message.ts';
import { fieldValues, fromWireText } from '../http/message.ts';
import { isRedirection } from '../http/status.ts';
import { memoized } from '../memo.ts';
import { REDACTED } from '../rules/names.ts';
import { isFingerprinted } from './assets.ts';
import type { Observer, Place } from './difference.ts';
import { compareValues } from './difference.ts';

/** Which headers are compared, besides the content type and those in `named`. */
export interface HeaderChoice {
  readonly scope: 'none' | 'redirects' | 'acted on' | 'all';
  readonly named: readonly string[];
}

const ACTED_ON =
  /^(?:set-cookie|location|link|allow|cache-control|content-disposition|www-authenticate|access-control-.*|content-security-policy|strict-transport-security|x-frame-options|x-content-type-options|(?:referrer|permissions|cross-origin-\w+)-policy)$/;
const OF_THE_BODY = /^(?:content-(?:length|encoding|md5)|(?:content-|repr-)?digest|etag|last-modified)$/;
const OF_THE_TRANSPORT =
  /^(?:connection|keep-alive|transfer-encoding|trailer|upgrade|date|server|server-timing|x-runtime|x-response-time)$/;
const OF_A_ROUTER =
  /^(?:via|age|alt-svc|nel|report-to|reporting-endpoints|cf-.*|x-amz-cf-.*|x-cache.*|x-served-by|x-timer|x-envoy-.*)$/;
/** Sets of tokens, whose order and letter case mean nothing. */
const TOKEN_SETS = /^(?:allow|vary|cache-control|access-control-(?:allow-methods|allow-headers|expose-headers))$/;
/** The hashes of inline scripts, as in `'sha256-Qk9…='`. */
const SCRIPT_HASHES = /(?:\s*'sha\d{3}-[^']*')+/g;

export const COOKIES_LOCATION = '/header/set-cookie';

export function alignHeaders(app: Response, copy: Response, choice: HeaderChoice, observer: Observer): void {
  const chosen = new Set<string>();
  for (const { fields } of [app, copy])
    for (const { key } of fields) if (isChosen(key, app.status, choice)) chosen.add(key);
  for (const key of chosen) {
    if (key === 'set-cookie') alignCookies(app, copy, choice.scope === 'all' || choice.named.includes(key), observer);
    else compareValues(headerPlace(key), headerText(app, key), headerText(copy, key), observer);
  }
}

function isChosen(key: string, status: number, { scope, named }: HeaderChoice): boolean {
  if (key === 'content-type' || named.includes(key)) return true;
  if (scope === 'redirects') return key === 'location' && isRedirection(status);
  if (scope === 'acted on') return ACTED_ON.test(key);
  return scope === 'all' && !OF_THE_BODY.test(key) && !OF_THE_TRANSPORT.test(key) && !OF_A_ROUTER.test(key);
}

function headerPlace(key: string): Place {
  return { path: `header:${key}`, location: `/header/${key}`, within: 'header', name: key, owner: '' };
}

/** A header's value, without what means nothing to a client or comes with a build. */
function headerText(response: Response, key: string): string | undefined {
  const values = fieldValues(response, key);
  if (values.length === 0) return undefined;
  const text = fromWireText(values.join(', '));
  if (key === 'content-type') return plainContentType(text);
  if (key.startsWith('content-security-policy')) return text.replace(SCRIPT_HASHES, " 'sha-*'");
  if (key === 'link') return withoutBuiltHints(text);
  return TOKEN_SETS.test(key) ? sortedTokens(key === 'allow' ? text : text.toLowerCase()) : text;
}

const plainContentType = memoized((text: string): string =>
  text
    .toLowerCase()
    .replace(/[\s"]/g, '')
    .replace(/;(?:charset=utf-?8|boundary=[^;]*)/g, ''),
);

/** Undefined when nothing is left. That an answer varies by its compression is the transport's business. */
function sortedTokens(text: string): string | undefined {
  const tokens = text.split(',').map((token) => token.trim());
  const kept = new Set(tokens.filter((token) => token !== '' && token !== 'accept-encoding'));
  return [...kept].sort().join(', ') || undefined;
}

function withoutBuiltHints(text: string): string | undefined {
  const isBuiltHint = (link: string): boolean =>
    /preload/i.test(link) && isFingerprinted(/<([^>]*)>/.exec(link)?.[1] ?? '');
  const links = text.split(/,\s*(?=<)/).filter((link) => !isBuiltHint(link));
  return links.join(', ') || undefined;
}

export function areCookiesRedacted(response: Response): boolean {
  return fieldValues(response, 'set-cookie').includes(REDACTED);
}

function alignCookies(app: Response, copy: Response, comparesValues: boolean, observer: Observer): void {
  if (areCookiesRedacted(app)) return;
  const ours = cookiesByKey(app);
  const theirs = cookiesByKey(copy);
  for (const key of new Set([...ours.keys(), ...theirs.keys()])) {
    const cookie = ours.get(key);
    const other = theirs.get(key);
    const names = [cookie, other].flatMap((each) => (each ? withoutHash(each.name) : []));
    const isRenamed = new Set(names).size > 1;
    const name = isRenamed ? key.slice(0, key.lastIndexOf(' ')) : (names[0] as string);
    const place: Place = {
      path: `header:set-cookie.${name}`,
      location: `${COOKIES_LOCATION}/${key}`,
      within: 'header',
      name: 'set-cookie',
      owner: name,
    };
    if (!cookie || !other) compareValues(place, cookie?.value, other?.value, observer);
    else {
      if (isRenamed) compareValues({ ...place, location: `${place.location}/name` }, ...withIdsApart(names), observer);
      const value = { ...place, location: `${place.location}/value` };
      // An empty value ends a session, which is more than another token.
      if (comparesValues || (cookie.value === '') !== (other.value === ''))
        compareValues(value, cookie.value, other.value, observer);
      alignCookieAttributes(cookie, other, place, observer);
    }
  }
}

/** By name and number, since one name may be set for several paths. A name may hold an id, which each side has its own of. */
function cookiesByKey(response: Response): Map<string, SetCookie> {
  const cookies = new Map<string, SetCookie>();
  const counts = new Map<string, number>();
  for (const cookie of setCookiesOf(response).sort((one, other) =>
    withoutHash(one.name).localeCompare(withoutHash(other.name)),
  )) {
    const name = withoutHash(cookie.name).replace(/\d+/g, '*');
    counts.set(name, (counts.get(name) ?? 0) + 1);
    cookies.set(`${name} ${counts.get(name)}`, cookie);
  }
  return cookies;
}

function withoutHash(name: string): string {
  return name.replace(/[\da-f]{16,}/gi, '*');
}

/** `edit7` gives `edit 7`, so that the number is judged by itself. */
function withIdsApart(names: readonly string[]): [string, string] {
  return names.map((name) => name.replace(/\d+/g, ' $& ').trim()) as [string, string];
}

function alignCookieAttributes(app: SetCookie, copy: SetCookie, cookie: Place, observer: Observer): void {
  for (const name of new Set([...app.attributes.keys(), ...copy.attributes.keys()])) {
    const textOf = ({ attributes }: SetCookie): string | undefined =>
      name === 'samesite' || name === 'domain'
        ? attributes.get(name)?.toLowerCase().replace(/^\./, '')
        : attributes.get(name);
    const place = { ...cookie, name, path: `${cookie.path}.${name}`, location: `${cookie.location}/@${name}` };
    compareValues(place, textOf(app), textOf(copy), observer);
  }
}
