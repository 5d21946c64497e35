// What the mirror has missed, and which later differences follow from that.

import { detached } from '../../../core/helpers/text.ts';
import { isSafeMethod } from '../../../core/http/message.ts';
import { pathOf } from '../../../core/http/serialize.ts';
import { isError } from '../../../core/http/status.ts';
import { readsAsWord } from '../records/id-readings.ts';
import type { SessionRequest, ShownId } from '../requests.ts';
import { isLoginPath, UNNAMED } from '../users/credentials.ts';
import { type KnownCredential, noteNeverAnswered } from '../users/session.ts';

const LOST_PATHS = 8;

/** `forbidden`: the mirror knows the session, and refused this request alone. */
export function noteMissed(followed: SessionRequest, how: 'unsent' | 'refused' | 'forbidden'): void {
  const { exchange, session, identity, cookies, records } = followed;
  const { request } = exchange;
  const status = exchange.response?.message?.status ?? 0;
  const path = pathOf(request);
  const given = [...cookies.given.values()];
  // A cookie that the app merely renews leaves the mirror's as good as it was.
  const isRenewal = ({ cookies: [cookie] }: KnownCredential): boolean =>
    identity.credentials.some((own) => own.cookies.some(({ name }) => name === cookie?.name));
  const isNew = (credential: KnownCredential): boolean =>
    credential.strength > UNNAMED && !identity.credentials.includes(credential) && !isRenewal(credential);
  if (given.some(isNew) && how !== 'forbidden') session.isBroken = true;
  for (const credential of given) noteNeverAnswered(credential);

  if (isSafeMethod(request.method) || isError(status)) return;
  if (isLoginPath(path) && how !== 'forbidden') session.isBroken = true;
  if (how === 'unsent') session.hasUnsentWrite = true;
  for (const { row } of records.made.filter(isRecord)) row.missed = 'made';
  const changed = records.inPath.findLast(isRecord)?.row;
  if (changed) changed.missed ??= 'changed';
  session.lostPaths = [...new Set([...(session.lostPaths ?? []), detached(path)])].slice(-LOST_PATHS);
}

/** True when the mirror may differ only because it lacks an earlier write. */
export function followsMissedWrite({ exchange: { request }, session, records }: SessionRequest): boolean {
  const path = pathOf(request);
  // The same write again is judged afresh, or a mirror that refuses them all would be found only once.
  const overlaps = (lost: string): boolean => (lost === path ? isSafeMethod(request.method) : isUnder(lost, path));
  return (
    session.lostPaths?.some(overlaps) ||
    records.named.some(({ row }) => row.missed) ||
    records.shown.some(({ row }) => row.missed === 'made')
  );
}

/** A word in a path is mostly part of a route, and so names no record. */
function isRecord({ id, row }: ShownId): boolean {
  return !readsAsWord(id) || row.pair !== undefined;
}

/** `/orders/7` is under `/orders`. Nothing counts as under the root. */
export function isUnder(inner: string, outer: string): boolean {
  return outer !== '/' && `${inner}/`.startsWith(outer.endsWith('/') ? outer : `${outer}/`);
}
