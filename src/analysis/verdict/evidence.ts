// Whether a difference is noise can depend on exchanges that come later, or that another worker sees. So a difference
// is stored with its pending excuses, the evidence is added up beside it, and the two meet when a report is made.
// These shapes are stored in Redis, so a field's new name needs a line in stored-tally.ts.

import type { Sort } from './sort.ts';

/** What a value's name or looks suggest. Each holds until evidence withdraws it. */
export type Guess =
  'token' | 'random' | 'unnamed' | 'build id' | 'literal' | 'other build' | 'no cookies' | 'timing' | 'sample';

/**
 * Beside a baseline: who agrees on a word that the mirror and the baseline differ in. `app` is the third witness here,
 * also where that is a second baseline. `unknown`: its answer lacks the place.
 */
export type Agreement = 'app and baseline' | 'app and mirror' | 'nobody' | 'unknown';

/** What one changed word, or one missing item, needs in order to be noise. Any one of its excuses will do. */
export interface PendingExcuse {
  readonly placeKey: string;
  readonly provisional?: Guess | undefined;
  /** The keys of what the app could be seen to vary, between its answers to identical requests. */
  readonly learned?: readonly string[] | undefined;
  /** For a status: the key of the app giving it to this very request. */
  readonly gave?: string | undefined;
  /** The key of the sides agreeing on a random value in this place. */
  readonly agreed?: string | undefined;
  readonly agreement?: Agreement | undefined;
  /** Further keys of its place: for this item of a list, for all routes, and for the list that it is in. */
  readonly item?: string | undefined;
  readonly shared?: string | undefined;
  readonly list?: string | undefined;
  /** The mirror's sort, where this exchange alone does not show it to be the old version's. */
  readonly sort?: Sort | undefined;
}

/** What can be counted at a place. */
export type Fact =
  // Both sides had the same random value; a client sent the value back.
  | 'agreed'
  | 'sent back'
  // From one exchange to the next: the mirror stayed while the old side moved; the mirror moved; either moved.
  | 'stuck'
  | 'moved'
  | 'changing'
  // For identical requests: the old side gave its random value again, or a new one.
  | 'repeated'
  | 'renewed'
  // Of the targets that were asked for again: on some both sides kept their values, and on some they did not.
  | 'steady'
  | 'unsteady'
  // Beside a baseline: who was the odd one out, or that nobody agreed.
  | 'mirror odd'
  | 'baseline odd'
  | 'nobody'
  // That was so for many items of one list; the list is a sample of more.
  | 'many items'
  | 'sampled'
  // In the items of such a list: the mirror's have another structure; the old version's differ in it too.
  | 'other shape'
  | 'shape varies'
  // On one target: the mirror alone was odd, time after time; both kept a value of their own; they did not.
  | 'always odd'
  | 'held'
  | 'unheld'
  // Beside one baseline: the mirror was odd, and has not agreed with the baseline so far; it has.
  | 'never agreed'
  | 'mirror agreed'
  // It was taken for the time that a page took.
  | 'timed'
  // For all routes: the mirror's page names this asset; the recording has cookies.
  | 'named'
  | 'cookies';

/** What one mirror's exchanges have shown, on one route or on all. */
export interface Observed {
  /** By `fact key`. */
  facts?: Record<string, number>;
  /** What the old version has given, by the key of the place. */
  sorts?: Record<string, Sort>;
}

/** How the app's own answers to identical requests differ, on one route. */
export interface Variation {
  pairs: number;
  readonly varied: Record<string, number>;
  /** The pairs that lacked a place, and so say nothing about it. */
  readonly absent: Record<string, number>;
}

export interface Evidence {
  readonly variation: Variation | undefined;
  readonly route: Observed;
  readonly allRoutes: Observed | undefined;
}

export const NO_EVIDENCE: Evidence = { variation: undefined, route: {}, allRoutes: undefined };

export function factKey(fact: Fact, key: string): string {
  return `${fact} ${key}`;
}

export function countOf(observed: Observed | undefined, fact: Fact, key: string | undefined): number {
  return key === undefined ? 0 : (observed?.facts?.[factKey(fact, key)] ?? 0);
}
