import { isFieldLine, isToken } from '../core/http/head.ts';
import { type Field, makeField, toWireText } from '../core/http/message.ts';
import { KB, LIMITS, LONGEST_TIMER_MS, MB, SECOND } from '../core/limits.ts';
import { HIGHEST_PORT } from '../core/net/address.ts';
import type { Limit } from '../core/rules/limit.ts';

// Each parser throws an Error that says what to write instead. None repeats the value, which may be a secret.

const SIZE_UNITS: Readonly<Record<string, number>> = { '': 1, k: KB, m: MB, g: KB * MB, t: MB * MB };
const DURATION_UNITS: Readonly<Record<string, number>> = {
  ns: 1e-6,
  us: 1e-3,
  µs: 1e-3,
  ms: 1,
  s: SECOND,
  m: 60 * SECOND,
  h: 3600 * SECOND,
};
const DURATION_PART = /(\d+(?:\.\d+)?|\.\d+)(ns|us|µs|ms|s|m|h)/g;

export function text(value: string): string {
  if (value === '') throw new Error('it is empty');
  return value;
}

export function size(value: string): number {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?(?:([kmgt])i?)?b?$/.exec(value.trim().toLowerCase()) ?? [];
  const bytes = Math.floor(Number(amount) * (SIZE_UNITS[unit] as number));
  if (!(bytes >= 1) || !Number.isSafeInteger(bytes)) throw new Error('write a size above zero, such as 512kb or 5mb');
  return bytes;
}

export function durationOrZero(value: string): number {
  let ms = 0;
  const rest = value
    .trim()
    .toLowerCase()
    .replace(DURATION_PART, (_, amount: string, unit: string) => {
      ms += Number(amount) * (DURATION_UNITS[unit] as number);
      return '';
    });
  if (value.trim() === '' || (rest !== '' && value !== '0'))
    throw new Error('write a duration, such as 300ms or 1m30s');
  if (ms > LONGEST_TIMER_MS) throw new Error('write a duration of at most 596h');
  return ms;
}

export function duration(value: string): number {
  const ms = durationOrZero(value);
  if (ms === 0) throw new Error('write a duration above zero');
  return ms;
}

/** For GoReplay's flags, where `0`, `0s` and `0mb` all stand for the default. */
export function zeroAsDefault<Value>(parse: (value: string) => Value): (value: string) => Value | undefined {
  return (value) => (/^0+ ?(?:[kmgt]?i?b|[nuµm]?s|[mh])?$/i.test(value.trim()) ? undefined : parse(value));
}

export function wholeNumber(least: number, most: number = Number.MAX_SAFE_INTEGER): (value: string) => number {
  const range = most === Number.MAX_SAFE_INTEGER ? `of at least ${least}` : `from ${least} to ${most}`;
  return (value) => {
    const number = Number(value);
    if (!/^\d+$/.test(value.trim()) || number < least || number > most)
      throw new Error(`write a whole number ${range}`);
    return number;
  };
}

export function trueOrFalse(value: string): boolean {
  if (!/^(?:true|false|[01])$/i.test(value)) throw new Error('write true or false, or the option alone');
  return /^(?:true|1)$/i.test(value);
}

export function headerName(value: string): string {
  if (!isToken(value.trim())) throw new Error("write a header's name, such as X-Api-Key");
  return value.trim();
}

export function headerKey(value: string): string {
  return headerName(value).toLowerCase();
}

/** Splits at the first `separator`. `form` is what the error shows. */
export function splitOnce(value: string, separator: string, form: string): [string, string] {
  const at = value.indexOf(separator);
  if (at < 1) throw new Error(`write it as ${form}`);
  return [value.slice(0, at), value.slice(at + 1)];
}

export function headerLine(value: string): Field {
  const [name, content] = splitOnce(value, ':', "'Name: value', in quotes");
  const field = makeField(headerName(name), toWireText(content.trim()));
  if (!isFieldLine(field.line)) throw new Error('a header cannot hold a line break or a control character');
  return field;
}

export const port: (value: string) => number = wholeNumber(0, HIGHEST_PORT);

/** Takes a closing `|10` or `|25%` off an address. */
export function splitLimit(value: string): { address: string; limit: Limit | undefined } {
  const bar = value.lastIndexOf('|');
  if (bar < 0) return { address: value, limit: undefined };
  const address = value.slice(0, bar).trim();
  const written = value.slice(bar + 1).trim();
  if (/^\d+$/.test(written) && Number(written) > 0) return { address, limit: { perSecond: Number(written) } };
  const percent = Number(/^(\d+(?:\.\d+)?) ?%$/.exec(written)?.[1]);
  if (percent <= LIMITS.sharePercent) return { address, limit: { percent } };
  throw new Error(`write the limit as |10 (a second, 1 or more) or |25% (a share, at most ${LIMITS.sharePercent}%)`);
}

/** `50%` gives 0.5. */
export function percentage(value: string): number {
  return Number(/^(\d+(?:\.\d+)?) ?%$/.exec(value.trim())?.[1]) / 100;
}

export function share(value: string): number {
  // Any other bare number could mean a share or a percentage.
  const part = value.trim() === '0' ? 0 : percentage(value);
  if (!(part <= 1)) throw new Error('write a share from 0% to 100%, such as 80%');
  return part;
}
