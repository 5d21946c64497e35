import { formatJson, isJsonObject, type Json, ownValue } from '../../core/content/json-tree.ts';
import { commonStart, shorten } from '../../core/helpers/text.ts';
import { LIMITS } from '../../core/limits.ts';
import { Mask } from '../../core/rules/mask.ts';
import { REDACTED } from '../../core/rules/names.ts';
import { STAND_IN, standsFor } from './stand-in.ts';

const SHOWN_DIFFERENCES = 5;
const SHOWN_CHARACTERS = 80;

/** As in `Bearer standin_…` or `key=REDACTED`. */
const HIDDEN = new RegExp(`(${STAND_IN.source}|${REDACTED})`);

/** A value that was redacted in the recording matches anything. A stand-in matches its secret, and itself. */
export function matchesText(recorded: string, asked: string): boolean {
  const [first = '', ...others] = recorded.split(HIDDEN);
  if (!asked.startsWith(first)) return false;
  let at = first.length;
  for (let index = 0; index < others.length; index += 2) {
    const [hidden = '', next = ''] = others.slice(index, index + 2);
    const isLast = index + 2 === others.length;
    const end = isLast ? asked.length - next.length : asked.indexOf(next, hidden === REDACTED ? at : at + 1);
    if (end < at || !asked.startsWith(next, end)) return false;
    if (hidden !== REDACTED && !standsFor(hidden, asked.slice(at, end))) return false;
    at = end + next.length;
  }
  return at === asked.length;
}

export interface Mismatch {
  readonly path: string;
  readonly depth: number;
  readonly recorded: Json | undefined;
  readonly asked: Json | undefined;
}

export function* mismatches(
  recorded: Json | undefined,
  asked: Json | undefined,
  path = '',
  depth = 0,
): Generator<Mismatch> {
  if (recorded === asked || (asked !== undefined && recorded === REDACTED)) return;
  const canDescend = depth < LIMITS.jsonDepth;
  if (canDescend && isJsonObject(recorded) && isJsonObject(asked)) {
    for (const key of new Set([...Object.keys(recorded), ...Object.keys(asked)]))
      yield* mismatches(ownValue(recorded, key), ownValue(asked, key), path ? `${path}.${key}` : key, depth + 1);
  } else if (canDescend && Array.isArray(recorded) && Array.isArray(asked)) {
    const length = Math.max(recorded.length, asked.length);
    for (let at = 0; at < length; at++)
      yield* mismatches(recorded[at], asked[at], length === 1 ? path : `${path}[${at}]`, depth + 1);
  } else if (!matchesScalar(recorded, asked)) yield { path, depth, recorded, asked };
}

/** A stand-in is text, also where its secret is a number. */
function matchesScalar(recorded: Json | undefined, asked: Json | undefined): boolean {
  if (typeof recorded !== 'string') return false;
  if (typeof asked === 'number') return STAND_IN.test(recorded) && matchesText(recorded, String(asked));
  return typeof asked === 'string' && matchesText(recorded, asked);
}

export function meansTheSame(recorded: Json, asked: Json): boolean {
  return mismatches(recorded, asked).next().done === true;
}

/** Fit for a log or a message. */
export function describeMismatches(recorded: Json, asked: Json): string {
  const mask = new Mask();
  const lines: string[] = [];
  for (const mismatch of mismatches(recorded, asked)) {
    if (lines.length === SHOWN_DIFFERENCES) return `${lines.join('; ')}; and more`;
    const texts: [string, string] = [
      shown(mismatch.recorded, mismatch.path, mask),
      shown(mismatch.asked, mismatch.path, mask),
    ];
    const from = Math.max(0, commonStart(...texts) - SHOWN_CHARACTERS / 2);
    const [before, now] = texts.map((text) => (from > 0 ? '…' : '') + shorten(text.slice(from), SHOWN_CHARACTERS));
    lines.push(`${shorten(mismatch.path, SHOWN_CHARACTERS) || 'it'} was ${before} and is now ${now}`);
  }
  return lines.join('; ');
}

function shown(value: Json | undefined, path: string, mask: Mask): string {
  if (value === undefined) return 'nothing';
  const text = typeof value === 'string' ? value : formatJson(value);
  const masked = mask.isSecret(path) ? REDACTED : mask.text(mask.content(text, '') ?? '');
  return typeof value === 'string' ? JSON.stringify(masked) : masked;
}
