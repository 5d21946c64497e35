// A tally as Redis holds it.

import { DuplicatorError } from '../../../core/errors.ts';
import { emptyTally, type Tally } from './tally.ts';

/** `shares` holds each recent worker's last addition, so that one whose reply was lost is not made again. */
export type StoredTally = Tally & { shares?: string[] };

// One field is stored under another name. Neither text can stand inside a JSON string, whose quotes are escaped.
const PLACE_KEY = { own: '"placeKey":', stored: '"aspect":' };

export function formatTally(tally: StoredTally): string {
  return JSON.stringify(tally).replaceAll(PLACE_KEY.own, PLACE_KEY.stored);
}

export function parseTally(stored: string | null, key: string): StoredTally {
  if (stored === null) return emptyTally();
  try {
    const tally: Tally = JSON.parse(stored.replaceAll(PLACE_KEY.stored, PLACE_KEY.own));
    if (tally.version === 1) return tally;
  } catch {
    // Reported below.
  }
  throw new DuplicatorError(
    'ERR_JOB_FAILED',
    `the Redis key ${key} does not hold findings of version 1. Upgrade, or delete the key.`,
  );
}
