// Whether two values are one record's ids follows from where they stand, and from what has happened to them.

import type { Place } from '../../diff/difference.ts';
import { isSafeMethod } from '../../http/message.ts';
import { CREATED, isError } from '../../http/status.ts';
import type { AnswerContext } from './answer-context.ts';
import { isCommonId, isTakenOnMirror } from './answer-context.ts';
import type { IdReading } from './id-readings.ts';
import { readsAsWord } from './id-readings.ts';
import { idScope } from './pairs.ts';
import { isIdName, mayBeId, resourceOf } from './scopes.ts';

/**
 * `paired`: they are one record's ids, for everyone. `offered`: they may be, so they are replaced for this user.
 * `other record`: one of them is known to mean something else.
 */
export type IdRuling = 'paired' | 'offered' | 'other record' | 'no id';

/** Two values that stand where an id of `scope` would. */
interface Candidate {
  readonly scope: string;
  readonly app: string;
  readonly mirror: string;
  readonly place: Place;
}

const DIGITS = /^\d+$/;
const OWN_ID = /^_?(?:id|pk|[ug]uid)$/i;
/** What a bug leaves in an id's place. */
const PLACEHOLDER = /^(?:undefined|null|nil|None|NaN)$/;

/** Rules on two values, and pairs them if a write has created them. */
export function findId({ app, copy: mirror, context }: IdReading, place: Place, answer: AnswerContext): IdRuling {
  if (!context?.scope || !mayBeId(app) || !mayBeId(mirror) || PLACEHOLDER.test(mirror)) return 'no id';
  const { ids, writeStart } = answer;
  const { scope, as } = context;
  const candidate = { scope, app, mirror, place };

  if (as === 'id' && writeStart !== undefined && wasCreated(candidate, writeStart, answer))
    ids.create({ scope, app, mirror, at: writeStart, isSure: isResultOfWrite(candidate, answer) });
  const shorter = ids.hashPairOf(app, mirror);
  if (shorter && shorter.app.length < app.length) ids.create({ ...shorter, app, mirror });

  const paired = ids.mirrorOf(scope, app);
  if (paired === mirror) return 'paired';
  if (paired !== undefined) return mayBeGivenAgain(candidate, answer) ? 'offered' : 'other record';
  if (ids.allMirrorsOf(app).includes(mirror)) return 'offered';
  if (isTaken(candidate, answer)) return 'other record';
  return as !== 'field' && mayBeOffered(candidate, answer) ? 'offered' : 'no id';
}

function wasCreated(candidate: Candidate, writeStart: number, answer: AnswerContext): boolean {
  const { ids, common, status, path } = answer;
  const { scope, app, mirror } = candidate;
  if (isError(status) || !areOfOneSort(candidate, answer) || common.forbidsPair(app, mirror)) return false;
  const isResult = isResultOfWrite(candidate, answer);
  // The number of a deleted record may be given again.
  if ((status === CREATED && isResult && scope === resourceOf(path)) || ids.wasDeleted(scope, app)) return true;
  return !ids.wasSeenBefore(scope, app, writeStart) && (isResult || !isCommon(candidate, answer));
}

/** True for the place that a write redirects to, and for the id in its own answer. */
function isResultOfWrite({ scope, place }: Candidate, { request, path, writeStart }: AnswerContext): boolean {
  if (place.within === 'header') return place.name === 'location' && writeStart !== undefined;
  return (
    !isSafeMethod(request.method) &&
    place.within !== 'attribute' &&
    OWN_ID.test(place.name) &&
    scope === resourceOf(path)
  );
}

/** False for `/orders/17` against `/orders/error`, and for `/account/home` against `/account/login`. */
function areOfOneSort(candidate: Candidate, answer: AnswerContext): boolean {
  const { scope, app, mirror, place } = candidate;
  const words = [app, mirror].filter(readsAsWord).length;
  const isOneLength = app.length === mirror.length;
  if (DIGITS.test(app) !== DIGITS.test(mirror)) return isOneLength && words === 0;
  if (words === 0) return true;
  // Random letters now and then spell a word.
  if (isOneLength && (words === 1 || answer.ids.hasCreatedOfLength(scope, app.length))) return true;
  // The page that a write has redirected to may name the same two as its id.
  if (isIdName(place.name) && answer.pairs.has(answer.owners, idScope(scope), app, mirror)) return true;
  const namesItsRecord = place.within !== 'header' || answer.status === CREATED;
  return namesItsRecord && isResultOfWrite(candidate, answer);
}

/** A draft's form, or a write's result, may give a deleted record's id to a new one. Elsewhere it mostly means the old one. */
function mayBeGivenAgain(candidate: Candidate, answer: AnswerContext): boolean {
  const mayBeNew = candidate.place.within === 'control' || isResultOfWrite(candidate, answer);
  return mayBeNew && answer.ids.wasDeleted(candidate.scope, candidate.app) && !isTaken(candidate, answer);
}

/** True where either value is known to be another record's id. */
function isTaken(candidate: Candidate, answer: AnswerContext): boolean {
  return isCommon(candidate, answer) || isTakenOnMirror(answer, candidate.scope, candidate.mirror);
}

function isCommon({ scope, app, mirror }: Candidate, answer: AnswerContext): boolean {
  return [app, mirror].some((id) => isCommonId(answer, scope, id)) || answer.common.forbidsPair(app, mirror);
}

function mayBeOffered(candidate: Candidate, answer: AnswerContext): boolean {
  const { scope, app, mirror } = candidate;
  const { ids, pairs, owners, start, writeStart = start } = answer;
  if (pairs.has(owners, idScope(scope), app, mirror)) return true;
  if (ids.wasSettledBefore(scope, app, writeStart)) return false;
  if (areOfOneSort(candidate, answer) || ![app, mirror].some(readsAsWord)) return true;
  // Words in a link are mostly a route's. But a write may lead to a slug that only one side had to number.
  const standsAsId = isIdName(candidate.place.name) || isResultOfWrite(candidate, answer);
  // The mirror is free to give a slug that the app has for a record which the mirror calls otherwise.
  const isCalledOtherwise = ids.mirrorOf(scope, mirror) !== undefined || pairs.isShared(idScope(scope), mirror);
  const isMirrorsNew = isCalledOtherwise || !ids.wasSeenBefore(scope, mirror, writeStart);
  return standsAsId && isMirrorsNew && !ids.wasSeenBefore(scope, app, writeStart);
}
