import type { Cookie, SetCookie } from '../../content/cookies.ts';
import { cookiesOf, decodedCookie, setCookiesOf } from '../../content/cookies.ts';
import type { Request, Response } from '../../http/message.ts';
import { LIMITS } from '../../limits.ts';
import { detached } from '../../text.ts';
import { cookieCredential } from './credentials.ts';
import type { MirrorCookie } from './jar.ts';
import { expiryOf, isSameCookie, isSentTo, toMirrorCookie } from './jar.ts';
import type { Identity, Strand } from './registry.ts';

/** The Cookie header of a copy. */
export interface CopyCookies {
  /** The mirror's own, and those that pass unchanged, in the order to send them. */
  readonly cookies: readonly (Cookie | MirrorCookie)[];
  readonly isChanged: boolean;
  /** For a cookie that a script repeats elsewhere: the mirror's value for the app's, both decoded. */
  readonly decoded: ReadonlyMap<string, string>;
}

/** Puts the mirror's cookies in the place of those that the app set. `path` is the one that the mirror will see. */
export function cookiesForCopy(
  request: Request,
  { strands, byValue }: Identity,
  path: string,
  now: number,
): CopyCookies {
  const sent = cookiesOf(request);
  const shared = [...byValue.values()].filter((strand) => !strands.includes(strand));
  // Of what many users share, only the counterpart is sent, and never what was set beside it.
  const jars = [
    ...strands.map(({ jar, cookie, isShared }) =>
      isShared && cookie ? jar.filter(({ name }) => name === cookie) : jar,
    ),
    ...shared.map(({ jar, cookie }) => jar.filter(({ name }) => name === cookie)),
  ];
  const own = jars
    .flat()
    .filter(
      (cookie, at, all) => all.findIndex((other) => isSameCookie(cookie, other)) === at && isSentTo(cookie, path, now),
    );
  const decoded = new Map<string, string>();
  const cookies = sent.flatMap((cookie): Cookie[] => {
    const strand = byValue.get(decodedCookie(cookie.value));
    const wasSet = strand
      ? strand.isAnswered && strand.cookie !== undefined
      : strands.some(({ plainCookies }) =>
          plainCookies?.some(({ name, value }) => name === cookie.name && value === cookie.value),
        );
    const counterparts = own.filter(({ name }) => name === cookie.name).sort((a, b) => b.path.length - a.path.length);
    // What the mirror set for a stranger's cookie is all that it will accept.
    const isReplaced = wasSet || (counterparts.length > 0 && cookieCredential(cookie) !== undefined);
    const counterpart = counterparts[0] ?? (strand?.jar.length === 1 ? strand.jar[0] : undefined);
    if (isReplaced && counterpart) decoded.set(decodedCookie(cookie.value), decodedCookie(counterpart.value));
    return isReplaced ? counterparts : [cookie];
  });
  const all = [...new Set([...cookies, ...own.filter(({ name }) => !cookies.some((cookie) => cookie.name === name))])];
  return {
    cookies: all,
    decoded,
    isChanged: all.length !== sent.length || all.some((cookie, at) => cookie !== sent[at]),
  };
}

export interface CookieExchange {
  readonly carried: readonly Strand[];
  readonly given: readonly Strand[];
  readonly app: Response | undefined;
  readonly mirror: Response;
  /** As the mirror saw it. */
  readonly path: string;
}

/** Keeps what the mirror has set. Returns the strands that have changed. */
export function keepCookies({ carried, given, app, mirror, path }: CookieExchange, now: number): Set<Strand> {
  const [ours, theirs] = [app ? setCookiesOf(app) : [], setCookiesOf(mirror)].map((list) =>
    list.slice(0, LIMITS.cookiesPerSession),
  ) as [SetCookie[], SetCookie[]];
  const deleted = ours.filter((cookie) => expiryOf(cookie, now) <= now || cookie.value === '').map(({ name }) => name);
  const all = [...new Set([...given, ...carried])];
  // A cookie with no counterpart of its name hangs on the credential that is most surely this user's alone.
  const worth = (strand: Strand): number =>
    strand.strength * 4 +
    Number(strand.cookie !== undefined) * 2 +
    Number(given.includes(strand) && !theirs.some(({ name }) => name === strand.cookie));
  const host = all
    .filter(({ isShared, cookie }) => (!isShared || !cookie) && !deleted.includes(cookie ?? '='))
    .sort((a, b) => worth(b) - worth(a))[0];
  const changed = new Set<Strand>();
  const keep = (strand: Strand | undefined, cookie: MirrorCookie): void => {
    if (!strand) return;
    const others = strand.jar.filter((other) => !isSameCookie(cookie, other));
    strand.jar = (
      cookie.expires > now && cookie.value.length <= LIMITS.pairedCharacters ? others.concat(cookie) : others
    ).slice(-LIMITS.cookiesPerSession);
    changed.add(strand);
  };

  for (const strand of given) strand.isAnswered = true;
  for (const cookie of theirs.map((each) => toMirrorCookie(each, path, now))) {
    const holders = all.filter(({ jar }) => jar.some((other) => isSameCookie(cookie, other)));
    const owner = all.find((strand) => strand.cookie === cookie.name) ?? holders[0] ?? host;
    for (const holder of holders) keep(holder, { ...cookie, expires: 0 });
    keep(owner, cookie);
  }
  // The client will no longer send what the app deleted, but the mirror may not have deleted its own.
  for (const strand of carried)
    if (deleted.includes(strand.cookie ?? '=')) for (const cookie of strand.jar) keep(host, cookie);
  const plain = ours.filter(
    (cookie) =>
      !cookieCredential(cookie) && cookie.value.length <= LIMITS.pathCharacters && !deleted.includes(cookie.name),
  );
  if (host && plain.length > 0) {
    const kept = host.plainCookies?.filter(({ name }) => !plain.some((cookie) => cookie.name === name)) ?? [];
    host.plainCookies = [
      ...kept,
      ...plain.map(({ name, value }) => ({ name: detached(name), value: detached(value) })),
    ].slice(-LIMITS.cookiesPerSession);
    changed.add(host);
  }
  return changed;
}
