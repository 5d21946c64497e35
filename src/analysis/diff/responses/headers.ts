import { type SetCookie, setCookiesOf } from '../../../core/content/cookies.ts';
import { memoized } from '../../../core/helpers/memo.ts';
import { fieldValues, fromWireText, type Response } from '../../../core/http/message.ts';
import { isRedirection } from '../../../core/http/status.ts';
import { REDACTED } from '../../../core/rules/names.ts';
import { isFingerprinted } from '../code/assets.ts';
import { compareValues, type Observer, type Place } from '../difference.ts';

/** Which headers are compared, besides the content type and those in `named`. */
export interface HeaderChoice {
  readonly scope: 'none' | 'redirects' | 'acted on' | 'all';
  readonly named: readonly string[];
  /** Each name that a side goes by, since a cookie may be named after it. */
  readonly hosts?: readonly string[];
}

const ACTED_ON =
  /^(?:set-cookie|location|link|allow|cache-control|content-disposition|www-authenticate|access-control-.*|content-security-policy|strict-transport-security|x-frame-options|x-content-type-options|(?:referrer|permissions|cross-origin-\w+)-policy)$/;
const OF_THE_BODY = /^(?:content-(?:length|encoding|md5)|(?:content-|repr-)?digest|etag|last-modified)$/;
const OF_THE_TRANSPORT =
  /^(?:connection|keep-alive|transfer-encoding|trailer|upgrade|date|server|server-timing|x-runtime|x-response-time)$/;
const OF_A_ROUTER =
  /^(?:via|age|alt-svc|nel|report-to|reporting-endpoints|cf-.*|x-amz-cf-.*|x-cache.*|x-served-by|x-timer|x-envoy-.*)$/;
/** Sets of tokens, whose order means nothing. Nor does their letter case, unless they are methods. */
const TOKEN_SETS = /^(?:allow|vary|cache-control|access-control-(?:allow-methods|allow-headers|expose-headers))$/;
const LISTS_METHODS = /^(?:allow|access-control-allow-methods)$/;
/** The hashes of inline scripts, as in `'sha256-Qk9…='`. */
const SCRIPT_HASHES = /(?:\s*'sha\d{3}-[^']*')+/g;

export const COOKIES_LOCATION = '/header/set-cookie';

export function alignHeaders(old: Response, copy: Response, choice: HeaderChoice, observer: Observer): void {
  const chosen = new Set<string>();
  for (const { fields } of [old, copy])
    for (const { key } of fields) if (isChosen(key, old.status, choice)) chosen.add(key);
  for (const key of chosen) {
    if (key === 'set-cookie') alignCookies(old, copy, choice, observer);
    else compareValues(headerPlace(key), headerText(old, key), headerText(copy, key), observer);
  }
}

function isChosen(key: string, status: number, { scope, named }: HeaderChoice): boolean {
  if (key === 'content-type' || named.includes(key)) return true;
  if (scope === 'redirects') return key === 'location' && isRedirection(status);
  if (scope === 'acted on') return ACTED_ON.test(key);
  return scope === 'all' && isTheAppsOwn(key);
}

function isTheAppsOwn(key: string): boolean {
  return !OF_THE_BODY.test(key) && !OF_THE_TRANSPORT.test(key) && !OF_A_ROUTER.test(key);
}

/** The headers that the scope `all` has and `acted on` lacks, with their values. */
export function otherHeadersOf(response: Response): Map<string, string> {
  const others = new Map<string, string>();
  for (const { key } of response.fields) {
    const isOther = key !== 'content-type' && !others.has(key) && !ACTED_ON.test(key) && isTheAppsOwn(key);
    if (isOther) others.set(key, headerText(response, key) ?? '');
  }
  return others;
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
  return TOKEN_SETS.test(key) ? sortedTokens(LISTS_METHODS.test(key) ? text : text.toLowerCase()) : text;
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

function alignCookies(
  old: Response,
  copy: Response,
  { scope, named, hosts = [] }: HeaderChoice,
  observer: Observer,
): void {
  if (areCookiesRedacted(old)) return;
  const comparesValues = scope === 'all' || named.includes('set-cookie');
  const ours = cookiesByKey(old, hosts);
  const theirs = cookiesByKey(copy, hosts);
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
function cookiesByKey(response: Response, hosts: readonly string[]): Map<string, SetCookie> {
  const cookies = new Map<string, SetCookie>();
  const counts = new Map<string, number>();
  const address = addressPattern(hosts.join(' '));
  const all = setCookiesOf(response).map((cookie) => ({
    ...cookie,
    name: cookie.name.replace(address, '') || cookie.name,
  }));
  for (const cookie of all.sort((one, other) => withoutHash(one.name).localeCompare(withoutHash(other.name)))) {
    const name = withoutHash(cookie.name).replace(/\d+/g, '*');
    counts.set(name, (counts.get(name) ?? 0) + 1);
    cookies.set(`${name} ${counts.get(name)}`, cookie);
  }
  return cookies;
}

/** Finds a side's own host or port in a name, however its signs are written, as in `sid_shop_test` or `sid-8080`. */
const addressPattern = memoized((hosts: string): RegExp => {
  const names = hosts
    .split(' ')
    .filter(Boolean)
    .sort((one, other) => other.length - one.length);
  const spelled = names.map((host) => host.replace(/[^a-z\d]+/gi, '[^a-z\\d]?'));
  const ports = ['80', '443', ...names.flatMap((host) => /:(\d+)$/.exec(host)?.[1] ?? [])];
  return new RegExp(`[^a-z\\d]?(?<!\\d)(?:${[...spelled, ...ports].join('|')})(?!\\d)`, 'gi');
});

function withoutHash(name: string): string {
  return name.replace(/[\da-f]{16,}/gi, '*');
}

/** `edit7` gives `edit 7`, so that the number is judged by itself. */
function withIdsApart(names: readonly string[]): [string, string] {
  return names.map((name) => name.replace(/\d+/g, ' $& ').trim()) as [string, string];
}

function alignCookieAttributes(old: SetCookie, copy: SetCookie, cookie: Place, observer: Observer): void {
  const [ours, theirs] = [attributesOf(old), attributesOf(copy)];
  for (const name of new Set([...ours.keys(), ...theirs.keys()])) {
    const place = { ...cookie, name, path: `${cookie.path}.${name}`, location: `${cookie.location}/@${name}` };
    compareValues(place, ours.get(name), theirs.get(name), observer);
  }
}

/** By their names as a header has them, in lower case. A flag such as `Secure` has an empty value. */
function attributesOf({ name, value, maxAge, expires, sameSite, domain, ...others }: SetCookie): Map<string, string> {
  const all = {
    'max-age': maxAge,
    expires: expires?.toUTCString(),
    samesite: sameSite?.toLowerCase(),
    domain: domain?.toLowerCase().replace(/^\./, ''),
    ...others,
  };
  const present = Object.entries(all).filter(([, given]) => given !== undefined);
  return new Map(present.map(([key, given]) => [key.toLowerCase(), given === true ? '' : String(given)]));
}
