// What the mirror has missed, and which later differences follow from that.

import { cacheOf } from '../cache.ts';
import { isSafeMethod } from '../http/message.ts';
import { pathOf } from '../http/serialize.ts';
import { isError } from '../http/status.ts';
import { LIMITS } from '../limits.ts';
import { detached } from '../text.ts';
import type { SessionRequest } from './requests.ts';
import { isLoginPath, UNNAMED } from './users/credentials.ts';
import type { KnownCredential } from './users/session.ts';
import { noteNeverAnswered } from './users/session.ts';

const LOST_PATHS = 8;

/** Knows the writes that the mirror has missed. */
export class Losses {
  /** The records that a write made or changed on the app alone. */
  readonly #records = cacheOf<number, 'made' | 'changed'>(LIMITS.lostIds);

  /** For an exchange that the mirror did not get, or refused. */
  noteMissed({ exchange, session, identity, cookies, records }: SessionRequest): void {
    const { request } = exchange;
    const status = (exchange.response ?? exchange.responseHead)?.status ?? 0;
    const path = pathOf(request);
    const given = [...cookies.given.values()];
    // A cookie that the app merely renews leaves the mirror's as good as it was.
    const isRenewal = ({ cookies: [cookie] }: KnownCredential): boolean =>
      identity.credentials.some((own) => own.cookies.some(({ name }) => name === cookie?.name));
    const isNew = (credential: KnownCredential): boolean =>
      credential.strength > UNNAMED && !identity.credentials.includes(credential) && !isRenewal(credential);
    if (given.some(isNew)) session.isBroken = true;
    for (const credential of given) noteNeverAnswered(credential);

    if (isSafeMethod(request.method) || isError(status)) return;
    if (isLoginPath(path)) session.isBroken = true;
    for (const key of records.made) this.#records.set(key, 'made');
    const changed = records.inPath.at(-1);
    if (changed !== undefined && !this.#records.has(changed)) this.#records.set(changed, 'changed');
    session.lostPaths = [...new Set([...(session.lostPaths ?? []), detached(path)])].slice(-LOST_PATHS);
  }

  /** True when the mirror may differ only because it lacks an earlier write. */
  followsMissedWrite({ exchange: { request }, session, records }: SessionRequest): boolean {
    const path = pathOf(request);
    // The same write again is judged afresh, or a mirror that refuses them all would be found only once.
    const overlaps = (lost: string): boolean => (lost === path ? isSafeMethod(request.method) : isUnder(lost, path));
    return (
      session.lostPaths?.some(overlaps) ||
      [...records.inPath, ...records.sent].some((key) => this.#records.has(key)) ||
      records.shown.some((key) => this.#records.peek(key) === 'made')
    );
  }
}

/** `/orders/7` is under `/orders`. Nothing counts as under the root. */
export function isUnder(inner: string, outer: string): boolean {
  return outer !== '/' && `${inner}/`.startsWith(outer.endsWith('/') ? outer : `${outer}/`);
}
