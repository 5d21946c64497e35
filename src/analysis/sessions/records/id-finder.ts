// Whether two values are one record's ids follows from where they stand, and from what has happened to them.

import { isSafeMethod } from '../../../core/http/message.ts';
import { CREATED, isError } from '../../../core/http/status.ts';
import type { Place } from '../../diff/difference.ts';
import type { AnswerContext } from '../pairs/answer-context.ts';
import { idScope } from '../pairs/pairs.ts';
import { type IdReading, readsAsWord } from './id-readings.ts';
import { NEVER } from './row.ts';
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
  const { records, writeStart } = answer;
  const { scope, as } = context;
  const candidate = { scope, app, mirror, place };

  if (as === 'id' && writeStart !== undefined && wasCreated(candidate, writeStart, answer))
    records.pair({
      scope,
      app,
      mirror,
      at: writeStart,
      proof: isResultOfWrite(candidate, answer) ? 'result' : 'write',
    });
  const shorter = records.index.hashPairOf(app, mirror);
  if (shorter && shorter.app.length < app.length) records.pair({ ...shorter, app, mirror });

  const row = records.find(scope, app);
  const state = records.stateOf(row);
  if (state === 'deleted' && mayBeGivenAgain(candidate, answer)) return 'offered';
  if (records.mirrorOf(row) === mirror) return 'paired';
  if (state === 'paired' || state === 'deleted') return 'other record';
  if (records.index.mirrorsOf(app).includes(mirror)) return 'offered';
  if (isTaken(candidate, answer)) return 'other record';
  return as !== 'field' && mayBeOffered(candidate, answer) ? 'offered' : 'no id';
}

function wasCreated(candidate: Candidate, writeStart: number, answer: AnswerContext): boolean {
  const { records, words, status, path } = answer;
  const { scope, app, mirror } = candidate;
  if (isError(status) || !areOfOneSort(candidate, answer) || words.forbidPair(app, mirror)) return false;
  const isResult = isResultOfWrite(candidate, answer);
  if (status === CREATED && isResult && scope === resourceOf(path)) return true;
  const row = records.find(scope, app);
  // A mere mention of a deleted record does not bring it back.
  if (records.stateOf(row) === 'deleted') return isResult || records.mirrorOf(row) !== mirror;
  return (
    !records.wasSeenBefore(scope, app, writeStart) && (isResult || !records.isTaken(scope, app, mirror, writeStart))
  );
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
  if (isOneLength && (words === 1 || answer.records.index.hasIdsOfLength(scope, app.length))) return true;
  // The page that a write has redirected to may name the same two as its id.
  if (isIdName(place.name) && answer.pairs.has(answer.owners, idScope(scope), app, mirror)) return true;
  const namesItsRecord = place.within !== 'header' || answer.status === CREATED;
  return namesItsRecord && isResultOfWrite(candidate, answer);
}

/** A draft's form, or a write's result, may give a deleted record's id to a new one. Elsewhere it mostly means the old one. */
function mayBeGivenAgain(candidate: Candidate, answer: AnswerContext): boolean {
  const mayBeNew = candidate.place.within === 'control' || isResultOfWrite(candidate, answer);
  return mayBeNew && !isTaken(candidate, answer);
}

/** True where either value was known to be another record's id when the exchange began. A request that uses it asks again. */
function isTaken({ scope, app, mirror }: Candidate, { records, words, start }: AnswerContext): boolean {
  return (
    records.isSame(scope, app, start) || records.isTaken(scope, app, mirror, start) || words.forbidPair(app, mirror)
  );
}

function mayBeOffered(candidate: Candidate, answer: AnswerContext): boolean {
  const { scope, app, mirror } = candidate;
  const { records, pairs, owners, start, writeStart = start } = answer;
  if (pairs.has(owners, idScope(scope), app, mirror)) return true;
  if ((records.find(scope, app)?.settledAt ?? NEVER) < writeStart) return false;
  if (areOfOneSort(candidate, answer) || ![app, mirror].some(readsAsWord)) return true;
  // Words in a link are mostly a route's. But a write may lead to a slug that only one side had to number.
  const standsAsId = isIdName(candidate.place.name) || isResultOfWrite(candidate, answer);
  // The mirror is free to give a slug that the app has for a record which the mirror calls otherwise.
  const isCalledOtherwise = records.find(scope, mirror)?.pair !== undefined;
  const isMirrorsNew = isCalledOtherwise || !records.wasSeenBefore(scope, mirror, writeStart);
  return standsAsId && isMirrorsNew && !records.wasSeenBefore(scope, app, writeStart);
}
