import { SECOND } from '../../../core/limits.ts';

/** One way to read a time. */
export interface Reading {
  /** Since 1970, as if in UTC where it has no zone. For a clock alone, since midnight. */
  readonly ms: number;
  readonly resolutionMs: number;
  readonly has: 'zone' | 'no zone' | 'date only' | 'clock only';
  /** Two times are compared only if this is the same, since a new format is a real change. */
  readonly format: string;
  /** Its day since 1970, and how that is written. */
  readonly date?: { readonly ms: number; readonly written: string };
}

export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const BASE62 = '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';
const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];
const MONTH = String.raw`(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t(?:ember)?)?|oct(?:ober)?|(?:nov|dec)(?:ember)?)\.?`;
const WEEKDAY = String.raw`(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\.?,?\s)`;
const ORDINAL = String.raw`\d\d?(?:st|nd|rd|th)?`;
const DATE = [
  String.raw`\d{4}[-/.]\d\d?[-/.]\d\d?`, // 2026-12-24
  String.raw`\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d`, // 24.12.2026, 12/24/26
  String.raw`${ORDINAL}[\s/-](?:of\s)?${MONTH}(?:,?[\s/-]\d{4})?`, // 24th of December 2026
  String.raw`${MONTH}\s\s?${ORDINAL}(?:,?\s\d{4})?`, // Dec 24, 2026
].join('|');
const HALF = String.raw`\s?[ap](?:m|\.m\.)`;
/** As in `9:30`, `09:30:15.250`, `9 pm` or `noon`. */
const CLOCK = String.raw`\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?:${HALF})?|\d\d?${HALF}|noon|midnight`;
/** As in `Z`, ` GMT` or `+01:00`, or nothing. */
const ZONE = String.raw`(?:\s?(?:z|utc|gmt)(?![a-z]))?(?:\s?[+-]\d\d:?\d\d|[+-]\d\d(?![:\d]))?`;
/** As in `20261224T093015Z`. */
const COMPACT = String.raw`20\d{6}[t_-]?\d{6}z?`;
const UNIT = '(?:second|sec|minute|min|hour|hr|day|week|month|year)s?';
/** As in `about an hour` or `2 days, 3 hours`. */
const AMOUNT = String.raw`(?:(?:less than|about|almost|over|half)\s)?(?:an?|a few|\d+)\s${UNIT}(?:,\s\d+\s${UNIT})?`;
/** As in `5 minutes ago`, `5m ago` or `just now`. */
const AGO = String.raw`${AMOUNT}(?:\sago)?|\d+[smhd]\sago|(?:just\s)?now|(?:moments|seconds)\sago`;

// Base64 holds `+8Am/` and `-now_` by chance.
const APART = String.raw`(?<![\w+/=-])(?![a-z\d]+[+/=_-])`;

/** As in `Thu, 24 Dec 2026` or `2026-12-24T09:30:15Z`. A year may also come last. */
const DATE_FIRST = String.raw`${WEEKDAY}?(?:${DATE})(?:(?:,?\s(?:at\s|-\s)?|[t:_])(?:${CLOCK})${ZONE}(?:\s\d{4}(?!\d))?)?`;
/** As in `9:30` or `9 pm on Dec 24`. */
const CLOCK_FIRST = String.raw`(?:${APART}|(?=\d\d?:))(?:${CLOCK})(?:,?\s(?:on\s)?(?:${DATE}))?`;

/** Finds times as people and programs write them, apart from bare numbers. */
export const TIME = new RegExp(
  String.raw`(?<![a-z\d])(?:${DATE_FIRST}|${COMPACT}|${CLOCK_FIRST}|${APART}(?:${AGO}))(?![a-z\d])`,
  'gi',
);

const CLOCK_AND_ZONE = new RegExp(String.raw`(?<!\d)(${CLOCK})(${ZONE})`, 'i');
const WHOLE_AGO = new RegExp(`^(?:${AGO})$`, 'i');
const UNITS: Readonly<Record<string, number>> = {
  s: SECOND,
  m: MINUTE,
  h: HOUR,
  d: DAY,
  w: 7 * DAY,
  mo: 30 * DAY,
  y: 365 * DAY,
};

/** Each way to read a time that `TIME` found. `12/11/2026` has two. `year` is for a date that has none. */
export function readTime(written: string, year: number): Reading[] {
  const text = written
    .toLowerCase()
    .replace(/^(20\d\d)(\d\d)(\d\d)[t_-]?(\d\d)(\d\d)(\d\d)(?=z?$)/, '$1-$2-$3 $4:$5:$6');
  const [found = '', clock, zone = ''] = CLOCK_AND_ZONE.exec(text) ?? [];
  const withWeekday = text.replace(found, ' ');
  const date = withWeekday.replace(new RegExp(`^${WEEKDAY}`), '');
  const days = readDate(date, year);
  const dateFormat = date
    .replace(/\d+(?:st|nd|rd|th)?/g, '0')
    .replace(/[a-z]{3,}\.?/g, 'a')
    .replace(/\s+/g, ' ');
  if (clock === undefined)
    return days.map((ms) => ({
      ms,
      resolutionMs: DAY,
      has: 'date only',
      format: dateFormat,
      date: { ms, written: withWeekday },
    }));

  const { sinceMidnight, resolutionMs } = readClock(clock);
  const format = `${dateFormat} ${resolutionMs} ${/[a-z]/.test(clock)} ${zone}`;
  if (!/\d/.test(date)) return [{ ms: sinceMidnight, resolutionMs, has: 'clock only', format }];
  return days.map((ms) => ({
    ms: ms + sinceMidnight - offsetOf(zone),
    resolutionMs,
    has: zone ? 'zone' : 'no zone',
    format,
    date: { ms, written: withWeekday },
  }));
}

function readClock(clock: string): { sinceMidnight: number; resolutionMs: number } {
  const numbers = clock.replace(',', '.').match(/\d+(?:\.\d+)?/g) ?? [];
  const [written = clock === 'noon' ? 12 : 0, minutes = 0, seconds] = numbers.map(Number);
  const half = /\d\s?([ap])/.exec(clock)?.[1];
  const afternoon = half === 'p' ? 12 : 0;
  const hours = half ? (written % 12) + afternoon : written;
  return {
    sinceMidnight: hours * HOUR + minutes * MINUTE + (seconds ?? 0) * SECOND,
    resolutionMs: seconds === undefined ? MINUTE : SECOND,
  };
}

/** In milliseconds ahead of UTC. */
function offsetOf(zone: string): number {
  const [, sign, hours = 0, minutes = 0] = /([+-])(\d\d):?(\d\d)?/.exec(zone) ?? [];
  return (sign === '-' ? -1 : 1) * (Number(hours) * HOUR + Number(minutes) * MINUTE);
}

/** NaN stands for a reading that is no date, so that the readings of two dates stay in step. */
function readDate(text: string, thisYear: number): number[] {
  const [first = '', second, third] = text.match(/\d+/g) ?? [];
  const dayOf = (year: string | number, month: string | number | undefined, day: string | undefined): number =>
    Number(month) > 12 || Number(day) > 31
      ? Number.NaN
      : Date.UTC(Number(year) + (Number(year) < 100 ? 2000 : 0), Number(month) - 1, Number(day));
  const month = MONTHS.findIndex((name) => text.includes(name)) + 1;
  if (month > 0) return [dayOf(second ?? thisYear, month, first)];
  if (third === undefined) return [];
  return first.length === 4
    ? [dayOf(first, second, third)]
    : [dayOf(third, first, second), dayOf(third, second, first)];
}

/** Seconds, milliseconds, microseconds or nanoseconds since 1970. */
export function readEpoch(text: string): Reading[] {
  const digits = /^(\d{10}(?:\d{3}){0,3})(?:\.\d+)?$/.exec(text)?.[1]?.length;
  return digits
    ? [{ ms: Number(text) * 10 ** (13 - digits), resolutionMs: SECOND, has: 'zone', format: `epoch ${digits}` }]
    : [];
}

/** Each time that a word would be as seconds since 1970: in hex, base 36, base 62 and base64. */
export function readSpelledEpoch(word: string): number[] {
  if (!/^[\w-]{6,8}$/.test(word)) return [];
  const inBase62 = [...word].reduce((sum, digit) => sum * BASE62.length + BASE62.indexOf(digit), 0);
  const inBase64 = Buffer.from(word, 'base64url').readUInt32BE();
  return [Number(`0x${word}`), Number.parseInt(word, 36), inBase62, inBase64].map((seconds) => seconds * SECOND);
}

/** The least time that "5 minutes ago" can stand for. */
export function readAge(written: string): number | undefined {
  if (!WHOLE_AGO.test(written)) return undefined;
  const [, amount = '1', unit = 's'] = /(?:(\d+)\s?|\ban?\s(?:few\s)?)(mo|[smhdwy])/.exec(written.toLowerCase()) ?? [];
  // Such texts round up from the half.
  return /less than|half/i.test(written) ? 0 : Math.max(0, Number(amount) - 0.5) * (UNITS[unit] as number);
}
