import { detached } from '../../../core/helpers/text.ts';
import { fieldValue, isSafeMethod } from '../../../core/http/message.ts';
import { pathOf } from '../../../core/http/serialize.ts';
import { isError } from '../../../core/http/status.ts';
import type { Loss } from '../../../core/observe/counters.ts';
import { type Exchange, toMilliseconds } from '../../../core/pipeline/exchange.ts';
import { digestOf, inClone } from '../digests.ts';
import { everyoneIn, type Owners } from '../pairs/pairs.ts';
import type { AppReading } from '../reading.ts';
import { type Credential, cookieCredential, isLoginPath, SESSION_SECRET } from './credentials.ts';
import { type StoredCookie, storedCookiesOf } from './jar.ts';
import type { AppCookies } from './keep-cookies.ts';
import type { Identity, Registry } from './registry.ts';
import type { KnownCredential, Session } from './session.ts';

/** Who sent one request, and what the app's answer gave them. */
export interface Sender {
  readonly identity: Identity;
  readonly session: Session;
  /** The sessions that it belongs to. None for an exchange with no credential of its own. */
  readonly sessionIds: readonly string[];
  readonly owners: Owners;
  readonly cookies: AppCookies;
  /** A write that gives a credential: a new one, or any at a path for logging in. */
  readonly isLogin: boolean;
  /** A guest sends a password, which may log it in with no new credential. */
  readonly isFirstPassword: boolean;
}

/** Says whether a session that begins now is left out. */
export type Doorkeeper = (name: string, givesCredential: boolean) => Loss | undefined;

/** Tells the users of the app apart, one exchange after another. */
export class Users {
  readonly #registry: Registry;
  #sessions = 0;

  constructor(registry: Registry) {
    this.#registry = registry;
  }

  senderOf(
    exchange: Exchange,
    { request: reading, answer: { tokens } }: AppReading,
    identity: Identity,
    leavesOut: Doorkeeper,
  ): Sender {
    const { request } = exchange;
    const { set, deleted } = appCookiesOf(exchange);
    const credentials = [...set.flatMap((cookie) => cookieCredential(cookie) ?? []), ...tokens];
    const isWrite = !isSafeMethod(request.method);
    const isNewCookie = ({ cookieName, strength }: Credential): boolean =>
      strength === SESSION_SECRET &&
      cookieName !== undefined &&
      !reading.carried.some((own) => own.cookieName === cookieName);
    const isLogin =
      isWrite && credentials.length > 0 && (isLoginPath(pathOf(request)) || credentials.some(isNewCookie));

    let session = this.#sessionOf(identity, exchange, (name) => leavesOut(name, credentials.length > 0));
    const isFirstPassword = reading.hasPassword && !session.isLoggedIn;
    const status = exchange.response?.message?.status ?? 0;
    if ((isLogin || (isWrite && reading.hasPassword)) && !isError(status))
      session = this.#loggedIn(session, identity, credentials);
    this.#registry.noteUse(identity, session);
    const given = new Map(
      credentials.map((each) => [each.value, this.#registry.give(each, { identity, session, isWrite })]),
    );
    // The app begins a session under another name, so that cookie was none.
    if (identity.doubtfulCookie !== undefined && given.size > 0)
      session.isBroken = credentials.some(({ cookieName }) => cookieName === identity.doubtfulCookie);

    const sessionIds = sessionIdsOf(session, identity, [...given.values()]);
    const hasSession = sessionIds.length > 0;
    const ownIds = hasSession ? [...sessionIds, session.asGuest?.id ?? session.id] : [`client ${session.client}`];
    const ownerIds = [...new Set([...ownIds, ...formerSessionIds(session.client, identity)])];
    const owners = { ids: ownerIds, everyone: everyoneIn(identity.clone), hasSession, isLoggedIn: session.isLoggedIn };
    return { identity, session, sessionIds, owners, cookies: { set, deleted, given }, isLogin, isFirstPassword };
  }

  #sessionOf(
    { credentials: [surest], stranger, clone }: Identity,
    exchange: Exchange,
    leavesOut: (name: string) => Loss | undefined,
  ): Session {
    if (surest && stranger === undefined) return surest.session;
    return {
      id: stranger ?? this.#nextId(),
      name: detached(exchange.id),
      client: inClone(clientOf(exchange), clone),
      leftOutAs: surest ? surest.session.leftOutAs : leavesOut(stranger ?? exchange.id),
      asGuest: undefined,
      isLoggedIn: false,
      isBroken: stranger !== undefined,
      isAccepted: false,
      isCounted: false,
    };
  }

  #loggedIn(session: Session, { credentials, byValue, stranger }: Identity, given: readonly Credential[]): Session {
    const wasGuest = !session.isLoggedIn && (credentials.length > 0 || stranger !== undefined);
    if (wasGuest && given.some(({ value }) => !byValue.has(value)))
      return { ...session, id: this.#nextId(), asGuest: session, isLoggedIn: true, isAccepted: false };
    session.isLoggedIn = true;
    return session;
  }

  #nextId(): string {
    return (++this.#sessions).toString(36);
  }
}

function appCookiesOf({ request, response, nanoseconds }: Exchange): Omit<AppCookies, 'given'> {
  const head = response?.message;
  const start = toMilliseconds(nanoseconds);
  const all = head ? storedCookiesOf(head, pathOf(request), start) : [];
  const isDeleted = ({ expires, value }: StoredCookie): boolean => expires <= start || value === '';
  return { set: all.filter((cookie) => !isDeleted(cookie)), deleted: all.filter(isDeleted) };
}

function sessionIdsOf(
  session: Session,
  { credentials, stranger }: Identity,
  given: readonly KnownCredential[],
): string[] {
  const isAnonymous = credentials.length === 0 && stranger === undefined && given.every(({ isShared }) => isShared);
  return isAnonymous ? [] : [...new Set([session.id, ...credentials.map((credential) => credential.session.id)])];
}

/** The first guest to get a shared cookie had a session until the second got it too, and keeps what that was offered. */
function formerSessionIds(client: number, { credentials, byValue }: Identity): string[] {
  if (credentials.some(({ session }) => session.isLoggedIn)) return [];
  const firstHolders = [...byValue.values()].map(({ session }) => session);
  return firstHolders.filter((session) => session.client === client && !session.isLoggedIn).map(({ id }) => id);
}

/** Tells clients with no session apart, as far as their requests allow. */
function clientOf({ request }: Exchange): number {
  const address = fieldValue(request, 'x-forwarded-for')?.split(',', 1)[0];
  return digestOf(`${address} ${fieldValue(request, 'user-agent')} ${fieldValue(request, 'authorization')}`);
}
