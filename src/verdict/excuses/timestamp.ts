import type { Change } from '../../diff/changes.ts';
import type { Place } from '../../diff/difference.ts';
import type { Reading } from '../../diff/time-formats.ts';
import { DAY, HOUR, MINUTE, readAge, readEpoch, readTime } from '../../diff/time-formats.ts';
import { LIMITS } from '../../limits.ts';
import { wordsOf } from '../../rules/names.ts';

/** When the two sides handled an exchange, in milliseconds since 1970. */
export interface RequestTimes {
  readonly app: number;
  readonly appEnd: number;
  readonly copy: number;
  readonly copyEnd: number;
  /** When the first exchange of this run reached the app. */
  readonly runStart: number;
}

const ZONE_STEP = 15 * MINUTE;
const [WESTERNMOST, EASTERNMOST] = [-12 * HOUR, 14 * HOUR];
// A later number of ten digits is more likely an amount or an id, unless its name says otherwise.
const NEAR_FUTURE = 2 * DAY;
const TIME_NAME = /(?:^| )(?:at|on|exp|iat|nbf|ts|until|reset|deadline)(?: |$)|time|date|expir/;

/** Knows how far apart the two sides' clocks were at each exchange so far, and so which times may differ by how much. */
export class RunClock {
  /** The stretches in which the offsets of the mirror's handling from the app's have lain. */
  #offsets: [least: number, most: number][] = [];
  #copyStart = Number.POSITIVE_INFINITY;

  note({ app, appEnd, copy, copyEnd }: RequestTimes): void {
    this.#copyStart = Math.min(this.#copyStart, copy);
    const [least, most] = [copy - appEnd, copyEnd - app];
    if (this.#offsets.some(([from, to]) => from <= least && most <= to)) return;
    const isNear = ([from, to]: [number, number]): boolean =>
      from - LIMITS.timestampSlackMs <= most && least <= to + LIMITS.timestampSlackMs;
    const near = this.#offsets.filter(isNear).flat();
    const others = this.#offsets.filter((stretch) => !isNear(stretch)).slice(1 - LIMITS.clockOffsets);
    this.#offsets = [...others, [Math.min(least, ...near), Math.max(most, ...near)]];
  }

  /** True when a change is only that each side wrote its own present. */
  excuses(change: Change, place: Place, times: RequestTimes): boolean {
    if (change.type === 'word') {
      const [[ours], [theirs]] = [readEpoch(change.app), readEpoch(change.copy)];
      if (!ours || !theirs) return false;
      const isTime = ours.ms < times.appEnd + NEAR_FUTURE || TIME_NAME.test(wordsOf(`${place.name} ${change.before}`));
      return isTime && this.#areAsFarApart(ours, theirs, times);
    }
    if (change.type !== 'time') return false;
    const ages = [readAge(change.app), readAge(change.copy)];
    if (ages.some((age) => age !== undefined)) return this.#areRecent(change, ages, place, times);
    const theirs = readTime(change.copy, new Date(times.copy).getUTCFullYear());
    return readTime(change.app, new Date(times.app).getUTCFullYear()).some(
      (ours, at) => theirs[at] && this.#areAsFarApart(ours, theirs[at], times),
    );
  }

  #areRecent(change: Change, ages: readonly (number | undefined)[], place: Place, times: RequestTimes): boolean {
    const isPast = /^\s*ago\b/i.test(change.after || (place.following ?? ''));
    // "5 minutes" alone may be a time to cook or to deliver.
    const saysAgo =
      isPast ||
      [change.app, change.copy].every((text) => /ago$|now$/i.test(text)) ||
      /less than|half a/i.test(change.app + change.copy);
    const runMs = Math.max(times.appEnd - times.runStart, times.copyEnd - this.#copyStart);
    return saysAgo && ages.every((age) => age !== undefined && age <= runMs + LIMITS.timestampSlackMs);
  }

  #areAsFarApart(ours: Reading, theirs: Reading, times: RequestTimes): boolean {
    if (ours.format !== theirs.format) return false;
    const apart = theirs.ms - ours.ms;
    if (ours.has === 'date only') return this.#crossedMidnight(ours.ms, apart / DAY, times);
    const slack = LIMITS.timestampSlackMs + ours.resolutionMs;
    const fits = ([least, most]: [number, number]): boolean =>
      ours.has === 'clock only'
        ? isWithinCycle(apart, least - slack, most + slack, DAY)
        : least - slack <= apart && apart <= most + slack;
    return (
      isOfThisRun(ours, times.runStart - slack, times.appEnd + LIMITS.timestampSlackMs) && this.#offsets.some(fits)
    );
  }

  /** A day's slack would hide every date that is off by one, so that many midnights must really lie between the two. */
  #crossedMidnight(date: number, days: number, times: RequestTimes): boolean {
    const dayOf = (ms: number): number => Math.floor(ms / DAY);
    const offset = times.copy - times.app;
    for (let zone = WESTERNMOST; zone <= EASTERNMOST; zone += ZONE_STEP) {
      const isOfRun = dayOf(date) >= dayOf(times.runStart + zone);
      const couldBeSo = dayOf(date) <= dayOf(times.appEnd + zone) || zone === 0 || Math.abs(offset) >= DAY;
      if (isOfRun && couldBeSo && dayOf(times.copyEnd + zone) - dayOf(times.app + zone) === days) return true;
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
