import { SECOND } from '../../../core/limits.ts';

export interface LogTime {
  /** Since 1970. */
  readonly ms: number;
  readonly isWholeSecond: boolean;
  /** The log gives no year, so `ms` is in some leap year. */
  readonly lacksYear?: boolean;
}

const CLOCK = String.raw`(?<clock>\d\d:\d\d:\d\d)(?:[.,](?<fraction>\d+))?(?: ?(?<zone>[+-]\d\d:?\d\d))?`;
const MONTH = '(?<month>jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)';
const SPELLINGS: readonly RegExp[] = [
  // 05/Jan/2026:12:00:00 +0100, and 05 Jan 2026 12:00:00
  String.raw`(?<day>\d\d?)[/ -]${MONTH}[/ -](?<year>\d{4})[: ]${CLOCK}`,
  // 2026-01-05T12:00:00.2Z, and 2026/01/05 12:00:00
  String.raw`(?<year>\d{4})[/-](?<month>\d\d)[/-](?<day>\d\d)[T\s]${CLOCK}`,
  // Jan  5 12:00:00, and Jan 5, 2026 12:00:00
  String.raw`${MONTH} +(?<day>\d\d?),? (?:(?<year>\d{4}) )?${CLOCK}`,
].map((source) => new RegExp(source, 'i'));
const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ');
const LEAP_YEAR = '2000';
const YEAR_MS = 365.25 * 24 * 3600 * SECOND;
/** Seconds since 1970 stay below this, and milliseconds above it. */
const MOST_SECONDS = 1e11;
const SEPTEMBER_2001_SECONDS = 1e9;

/** The first time in a text, in any usual spelling. With no zone, it is UTC. */
export function findTime(text: string): LogTime | undefined {
  for (const spelling of SPELLINGS) {
    const found = spelling.exec(text)?.groups;
    if (!found) continue;
    const { year, month = '', day = '', clock, fraction, zone = '+0000' } = found;
    const monthNumber = String(MONTHS.indexOf(month.toLowerCase()) + 1 || month).padStart(2, '0');
    const date = `${year ?? LEAP_YEAR}-${monthNumber}-${day.padStart(2, '0')}`;
    const ms =
      Date.parse(`${date}T${clock}${zone.slice(0, 3)}:${zone.slice(-2)}`) + Number(`0.${fraction ?? 0}`) * SECOND;
    return ms > 0 ? { ms, isWholeSecond: !fraction, lacksYear: !year } : undefined;
  }
  return undefined;
}

/** A count since 1970, of seconds or of any thousandth of them down to nanoseconds. */
export function fromEpoch(count: number): LogTime | undefined {
  if (!Number.isFinite(count) || count < SEPTEMBER_2001_SECONDS) return undefined;
  let seconds = count;
  while (seconds >= MOST_SECONDS) seconds /= 1000;
  return { ms: seconds * SECOND, isWholeSecond: seconds === count && Number.isInteger(count) };
}

/** For logs that give the time at which a request ended. */
export function startOf(end: LogTime | undefined, latencyMs: number | undefined): LogTime | undefined {
  return end && latencyMs && !end.isWholeSecond && latencyMs < end.ms ? { ...end, ms: end.ms - latencyMs } : end;
}

/** Puts a time that has no year in the one that brings it nearest to another, so that a log may run over New Year. */
export function inYearNear(time: LogTime, nearMs: number): LogTime {
  const date = new Date(time.ms);
  const year = date.getUTCFullYear() + Math.round((nearMs - time.ms) / YEAR_MS);
  return { ms: date.setUTCFullYear(year), isWholeSecond: time.isWholeSecond };
}
