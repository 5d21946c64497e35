import type { Pair } from '../pairs/pairs.ts';

/**
 * What an id of the app's means on the mirror.
 *
 *   seen ──┬── both sides show it ─────────────────────────────────────▶ same ────┐
 *          ├── a write makes it ───────────────────────────────────────▶ paired ──┼── DELETE ──▶ deleted
 *          └── an answer has another id ──▶ offered ── a write uses it ─▶ paired ──┘
 *
 * A deleted record's id may be given again, and then leaves that state as a seen one does.
 */
export type RecordState = 'seen' | 'offered' | 'paired' | 'same' | 'deleted';

/** The evidence on one id in one scope. Its times are the app's, in milliseconds since 1970. */
export interface RecordRow {
  readonly key: number;

  // The app's side, which is noted before the mirror gets the exchange.
  seenAt: number;
  /** When a client used it in a path or a write showed it, so that it is known to name a record. */
  settledAt: number;
  /** The name of the session whose write was the first to show it. */
  madeBy: string | undefined;
  isWritten: boolean;
  /** The app has deleted it at some time, and so may give the id again. */
  isReusable: boolean;

  // The mirror's side.
  /** Some answer had another id in its place. */
  isOffered: boolean;
  /** When the exchange ended in which both sides showed it. */
  alikeAt: number | undefined;
  /** Its deletion has been sent, so the mirror may give its id again. */
  isReleased: boolean;
  pair: IdPair | undefined;
  /** When its deletion ended, unless the id has been given again. */
  deletedAt: number | undefined;
  /** What a write that the mirror missed did to it. */
  missed: 'made' | 'changed' | undefined;
}

/**
 * Why two ids are taken for one record's, the weakest reason first. `offer`: a write gave them, but they may be mere
 * words. `write`: a write was the first to show them, or has used them. `result`: a write named them as its own result.
 */
export const PROOFS = ['offer', 'write', 'result'] as const;

/** One record's id on each side, for every user. */
export interface IdMatch {
  readonly scope: string;
  readonly app: string;
  readonly mirror: string;
  /** When the write began that made the record. */
  readonly at: number;
  readonly proof: (typeof PROOFS)[number];
  /** For an `offer`: what a request that uses it will prove. */
  readonly offer?: Pair | undefined;
}

/** One generation of an id. It claims the mirror's id, which then stands for no other record. */
export interface IdPair extends IdMatch {
  readonly row: RecordRow;
  claimsUntil: number;
}

export const NEVER = Number.POSITIVE_INFINITY;

export function newRow(key: number): RecordRow {
  return {
    key,
    seenAt: NEVER,
    settledAt: NEVER,
    madeBy: undefined,
    isWritten: false,
    isReusable: false,
    isOffered: false,
    alikeAt: undefined,
    isReleased: false,
    pair: undefined,
    deletedAt: undefined,
    missed: undefined,
  };
}
