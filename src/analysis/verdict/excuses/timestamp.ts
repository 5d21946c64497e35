import { LIMITS, SECOND } from '../../../core/limits.ts';
import { wordsOf } from '../../../core/rules/names.ts';
import type { Place } from '../../diff/difference.ts';
import type { Change } from '../../diff/words/change.ts';
import type { Reading } from '../../diff/words/time-formats.ts';
import { DAY, HOUR, MINUTE, readAge, readEpoch, readSpelledEpoch, readTime } from '../../diff/words/time-formats.ts';
import { ClockParts } from './clock-parts.ts';
import type { RequestTimes } from './request-times.ts';

const ZONE_STEP = 15 * MINUTE;
const WESTERNMOST = -12 * HOUR;
const EASTERNMOST = 14 * HOUR;
// A later number of ten digits is more likely an amount or an id, unless its name says otherwise.
const NEAR_FUTURE = 2 * DAY;
/** Names are cut into words first, as in `created at` or `expires`. */
const TIME_NAME = /(?:^| )(?:at|on|exp|iat|nbf|ts|until|reset|deadline)(?: |$)|time|date|expir/;
/** These hold such letters by accident. */
const LOOK_ALIKES = /candidate|validate|mandate|sentiment|centime/g;
const HEX_WITH_A_LETTER = /^\d*[a-f][\da-f]*$/i;

// A lifetime that is counted down to a fixed end is a second shorter now and then.
const LIFETIME_SLACK = 2;

/** What the excuses for times need to know of their exchange. */
interface Clocked {
  readonly clock: RunClock;
  readonly times: RequestTimes;
  readonly oldLagMs: number;
}

/** True for a point in time, as against a number or a length of time such as "5 minutes". */
export function isTime(change: Change, place: Place, times: RequestTimes): boolean {
  if (change.type === 'time') return readAge(change.old) === undefined || saysAgo(change, place);
  const [reading] = change.type === 'word' ? readEpoch(change.old) : [];
  if (reading === undefined) return false;
  return Math.abs(reading.ms - times.old) < NEAR_FUTURE || (hasTimeName(change, place) && !areHexTokens(change));
}

/** One in 110 hex tokens of ten characters is all digits, and then only the other side's shows that it is no time. */
function areHexTokens({ old, copy }: Change): boolean {
  return old.length === copy.length && HEX_WITH_A_LETTER.test(copy);
}

/** Beside a baseline, a bare number is a time also when it has moved on from the third witness's as the clock has. */
export function followsTheClock(change: Change, place: Place, third: string, { times, oldLagMs }: Clocked): boolean {
  if (isTime(change, place, times)) return true;
  const [[then], [now]] = [readEpoch(third), readEpoch(change.old)];
  return then !== undefined && now !== undefined && Math.abs(now.ms - then.ms - oldLagMs) <= LIMITS.timestampSlackMs;
}

/** True when the baseline and the third witness wrote the same time only because the clock had not yet moved on. */
export function isTick(change: Change, place: Place, { clock, times, oldLagMs }: Clocked): boolean {
  const isCoarse = change.type === 'time' && !/\d:\d/.test(change.old);
  const wereTogether = Math.abs(oldLagMs) <= LIMITS.timestampSlackMs || place.within === 'header';
  return (wereTogether || isCoarse) && (clock.excuses(change, place, times) || spellsTheClock(change, times));
}

/** A signed value may hold its time in letters. No other two words would both read as the time of their answers. */
function spellsTheClock({ old, copy }: Change, times: RequestTimes): boolean {
  const isWithin = (ms: number | undefined, start: number, end: number): boolean =>
    ms !== undefined && start - LIMITS.timestampSlackMs <= ms && ms <= end + LIMITS.timestampSlackMs;
  const theirs = readSpelledEpoch(copy);
  return readSpelledEpoch(old).some(
    (ms, at) => isWithin(ms, times.old, times.oldEnd) && isWithin(theirs[at], times.copy, times.copyEnd),
  );
}

function hasTimeName({ before }: Change, { name }: Place): boolean {
  const words = wordsOf(`${name} ${before}`);
  return TIME_NAME.test(words.replace(LOOK_ALIKES, '')) && !words.endsWith(' id');
}

/** "5 minutes" alone may be a time to cook or to deliver. */
function saysAgo({ old, copy, after }: Change, place: Place): boolean {
  return (
    /^\s*ago\b/i.test(after || (place.following ?? '')) ||
    [old, copy].every((text) => /ago$|now$/i.test(text)) ||
    /less than|half a/i.test(old + copy)
  );
}

/** Each way to read both sides' words as times. */
function readingsOf({ type, old, copy }: Change, times: RequestTimes): [Reading, Reading][] {
  if (type !== 'word' && type !== 'time') return [];
  const read = (text: string, at: number): Reading[] =>
    type === 'word' ? readEpoch(text) : readTime(text, new Date(at).getUTCFullYear());
  const theirs = read(copy, times.copy);
  return read(old, times.old).flatMap((ours, at): [Reading, Reading][] => (theirs[at] ? [[ours, theirs[at]]] : []));
}

/** A cookie is deleted by any time in the past. */
function isSameLifetime(change: Change, { within, name }: Place, times: RequestTimes): boolean {
  if (within !== 'header') return false;
  if (name === 'max-age')
    return Number(change.old) > MINUTE / SECOND && Math.abs(Number(change.old) - Number(change.copy)) <= LIFETIME_SLACK;
  return (
    name === 'expires' &&
    readingsOf(change, times).some(([ours, theirs]) => ours.ms < times.old && theirs.ms < times.copy)
  );
}

/** Knows how far apart the two sides' clocks were at each exchange so far, and so which times may differ by how much. */
export class RunClock {
  /** The stretches in which the offsets of the mirror's handling from the app's have lain. */
  #offsets: [least: number, most: number][] = [];
  readonly #parts = new ClockParts();
  #copyStart = Number.POSITIVE_INFINITY;

  note(times: RequestTimes, isWrite: boolean): void {
    const { old, oldEnd, copy, copyEnd } = times;
    if (isWrite) this.#parts.noteWrite(times);
    this.#copyStart = Math.min(this.#copyStart, copy);
    const least = copy - oldEnd;
    const most = copyEnd - old;
    if (this.#offsets.some(([from, to]) => from <= least && most <= to)) return;
    const isNear = ([from, to]: [number, number]): boolean =>
      from - LIMITS.timestampSlackMs <= most && least <= to + LIMITS.timestampSlackMs;
    const near = this.#offsets.filter(isNear).flat();
    const others = this.#offsets.filter((stretch) => !isNear(stretch)).slice(1 - LIMITS.clockOffsets);
    this.#offsets = [...others, [Math.min(least, ...near), Math.max(most, ...near)]];
  }

  /** True when a change is only that each side wrote its own present. */
  excuses(change: Change, place: Place, times: RequestTimes): boolean {
    const isOfRun = ([ours]: [Reading, Reading]): boolean => {
      const isAmount = change.type === 'word' && ours.ms >= times.oldEnd + NEAR_FUTURE && !hasTimeName(change, place);
      const start = times.runStart - LIMITS.timestampSlackMs - ours.resolutionMs;
      return (
        !isAmount && (ours.has === 'date only' || isOfThisRun(ours, start, times.oldEnd + LIMITS.timestampSlackMs))
      );
    };
    return this.#parts.excuses(change, place, times) || this.#liesAsTheClocksDo(change, place, times, isOfRun);
  }

  /** For a place that is known to hold a moving time, which may lie any way back, as "30 days ago" does. */
  isWithinSlack(change: Change, place: Place, times: RequestTimes): boolean {
    return this.#liesAsTheClocksDo(change, place, times, () => true);
  }

  #liesAsTheClocksDo(
    change: Change,
    place: Place,
    times: RequestTimes,
    counts: (pair: [Reading, Reading]) => boolean,
  ): boolean {
    if (isSameLifetime(change, place, times)) return true;
    const ages = change.type === 'time' ? [readAge(change.old), readAge(change.copy)] : [];
    if (ages.some((age) => age !== undefined)) return saysAgo(change, place) && this.#areRecent(ages, times);
    return readingsOf(change, times).some((pair) => counts(pair) && this.#areAsFarApart(...pair, times));
  }

  #areRecent(ages: readonly (number | undefined)[], times: RequestTimes): boolean {
    const runMs = Math.max(times.oldEnd - times.runStart, times.copyEnd - this.#copyStart);
    return ages.every((age) => age !== undefined && age <= runMs + LIMITS.timestampSlackMs);
  }

  #areAsFarApart(ours: Reading, theirs: Reading, times: RequestTimes): boolean {
    const isRewritten = ours.date?.ms === theirs.date?.ms && ours.date?.written !== theirs.date?.written;
    if (ours.format !== theirs.format || isRewritten) return false;
    const apart = theirs.ms - ours.ms;
    if (ours.has === 'date only') return this.#crossedMidnight(ours.ms, apart / DAY, times);
    const slack = LIMITS.timestampSlackMs + ours.resolutionMs;
    return this.#offsets.some(([least, most]) =>
      ours.has === 'clock only'
        ? isWithinCycle(apart, least - slack, most + slack, DAY)
        : least - slack <= apart && apart <= most + slack,
    );
  }

  /** A day's slack would hide every date that is off by one, so that many midnights must really lie between the two. */
  #crossedMidnight(date: number, days: number, times: RequestTimes): boolean {
    const dayOf = (ms: number): number => Math.floor(ms / DAY);
    const offset = times.copy - times.old;
    for (let zone = WESTERNMOST; zone <= EASTERNMOST; zone += ZONE_STEP) {
      const isOfRun = dayOf(date) >= dayOf(times.runStart + zone);
      const couldBeSo = dayOf(date) <= dayOf(times.oldEnd + zone) || zone === 0 || Math.abs(offset) >= DAY;
      if (isOfRun && couldBeSo && dayOf(times.copyEnd + zone) - dayOf(times.old + zone) === days) return true;
    }
    return false;
  }
}

/** A time that is older than the run is data. A later one may be an expiry. */
function isOfThisRun({ ms, has }: Reading, start: number, end: number): boolean {
  if (has !== 'clock only' && ms >= start) return true;
  const isNear = has === 'clock only' || (has === 'no zone' && ms - WESTERNMOST >= start);
  return isNear && isWithinCycle(ms, start, end, ZONE_STEP);
}

function isWithinCycle(ms: number, start: number, end: number, cycle: number): boolean {
  return (((ms - start) % cycle) + cycle) % cycle <= end - start;
}
