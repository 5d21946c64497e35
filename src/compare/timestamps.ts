import { LIMITS } from '../limits.ts';

/** When each side got its request, in milliseconds since 1970. */
export interface Moments {
  readonly app: number;
  readonly copy: number;
}

const ISO = String.raw`\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?(?: ?(?:Z|UTC|[+-]\d\d:?\d\d))?`;
const HTTP_DATE = String.raw`[A-Z][a-z]{2}, \d\d [A-Z][a-z]{2} \d{4} \d\d:\d\d:\d\d (?:GMT|[+-]\d{4})`;
const EPOCH = String.raw`(?<![\d.])\d{10}(?:\d{3}){0,3}(?:\.\d+)?(?!\d)`;
const TIMESTAMP = new RegExp(`(${ISO})|(${HTTP_DATE})|(${EPOCH})`, 'g');

/** True when two texts differ only in timestamps of one kind, each close to its own request's time. */
export function differOnlyInTime(app: string, copy: string, moments: Moments): boolean {
  return withoutPresent(app, moments.app) === withoutPresent(copy, moments.copy);
}

function withoutPresent(text: string, now: number): string {
  const isNow = (ms: number): boolean => Math.abs(ms - now) <= LIMITS.timestampSlackMs;
  return text.replace(TIMESTAMP, (found: string, iso?: string, _date?: string, epoch?: string) => {
    if (epoch) {
      const digits = epoch.replace(/\..*/, '').length;
      return isNow(Number(epoch) * 10 ** (13 - digits)) ? `\0epoch${digits}` : found;
    }
    // With no zone, it may be UTC or local time.
    return isNow(Date.parse(found)) || isNow(Date.parse(`${found}Z`)) ? `\0${iso ? 'iso' : 'date'}` : found;
  });
}
