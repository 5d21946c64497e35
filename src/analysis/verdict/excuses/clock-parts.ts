// A form that edits a time has a control for each part of it, and `29` against `30` does not show that it is a time.

import { LIMITS, SECOND } from '../../../core/limits.ts';
import type { Place } from '../../diff/difference.ts';
import type { Change } from '../../diff/words/change.ts';
import { MINUTE } from '../../diff/words/time-formats.ts';
import type { RequestTimes } from './request-times.ts';

/** By the end of a path, as in `input[name=ss]@value` or `published.minute`. */
const UNITS: readonly (readonly [name: RegExp, ms: number])[] = [
  [/(?<![a-z])(?:ss|sec|second)\W*(?:@value)?$/i, SECOND],
  [/(?<![a-z])(?:mn|min|minute)\W*(?:@value)?$/i, MINUTE],
];
const CLOCK_PART = /^[0-5]\d$/;
const CYCLE = 60;

/** Knows when each side handled the latest writes, and so which seconds and minutes it may have stored. */
export class ClockParts {
  readonly #writes: RequestTimes[] = [];

  noteWrite(times: RequestTimes): void {
    if (this.#writes.push(times) > LIMITS.clockOffsets) this.#writes.shift();
  }

  /** True when each side shows what its clock read during one and the same exchange. A name alone excuses nothing. */
  excuses({ old, copy, before, after }: Change, { path }: Place, now: RequestTimes): boolean {
    if (before + after !== '' || !CLOCK_PART.test(old) || !CLOCK_PART.test(copy)) return false;
    const unit = UNITS.find(([name]) => name.test(path))?.[1];
    if (unit === undefined) return false;
    const wasShown = (part: string, start: number, end: number): boolean => {
      const first = Math.floor(start / unit);
      const steps = (Number(part) - (first % CYCLE) + CYCLE) % CYCLE;
      return first + steps <= Math.floor(end / unit);
    };
    return [now, ...this.#writes].some(
      (times) => wasShown(old, times.old, times.oldEnd) && wasShown(copy, times.copy, times.copyEnd),
    );
  }
}
