// Finds the stretch of each answer in which a difference stands.

import { commonStart, detached, escapeRegExp } from '../../../core/helpers/text.ts';
import { LIMITS } from '../../../core/limits.ts';
import type { Place } from '../../diff/difference.ts';

type Both<Value> = readonly [old: Value, copy: Value];

/** One place where either side's value stands in a body. */
interface Sighting {
  readonly at: number;
  readonly side: number;
  /** The lines, tags and commas since the sighting before. */
  readonly gap: number;
}

const SOUGHT_CHARACTERS = 60;
const MOST_SIGHTINGS = 20_000;
const EDGE_CHARACTERS = 80;
const HALF_CHARACTERS = /^[\udc00-\udfff]|[\ud800-\udbff]$/g;
const ANCHOR_LENGTHS: readonly number[] = [120, 40];

/** A short body is shown whole. */
export function stretchesOf(bodies: Both<string>, values: Both<string | undefined>, place: Place): Both<string> {
  const isShort = (body: string): boolean => body.length <= LIMITS.exampleCharacters;
  if (bodies.every(isShort)) return bodies;
  const offsets = offsetsOf(bodies, values, place);
  const lead = Math.round(LIMITS.exampleCharacters / 3);
  const starts = edgesNear(bodies, offsets, -lead);
  const ends = edgesNear(bodies, offsets, LIMITS.exampleCharacters - lead);
  const stretchOf = (side: 0 | 1): string => {
    const [body, start, end] = [bodies[side], starts[side], ends[side]];
    return (
      (start > 0 ? '…' : '') +
      detached(body.slice(start, end).replace(HALF_CHARACTERS, '')) +
      (end < body.length ? '…' : '')
    );
  };
  return [stretchOf(0), stretchOf(1)];
}

/** Where to cut, within `reach` of the difference: at the same text on both sides, or the cut itself would seem to differ. */
function edgesNear([old, copy]: Both<string>, [ours, theirs]: Both<number>, reach: number): Both<number> {
  const clamp = (at: number, { length }: string): number => Math.max(0, Math.min(length, at));
  const farthest = [clamp(ours + reach, old), clamp(theirs + reach, copy)] as const;
  const isWhole =
    reach < 0 ? farthest[0] + farthest[1] === 0 : farthest[0] === old.length && farthest[1] === copy.length;
  const from = Math.min(theirs, farthest[1]);
  const beside = copy.slice(from, Math.max(theirs, farthest[1]));
  for (let away = Math.abs(farthest[0] - ours); !isWhole && away > EDGE_CHARACTERS; away -= EDGE_CHARACTERS / 4) {
    const at = reach < 0 ? ours - away : ours + away - EDGE_CHARACTERS;
    const text = old.slice(at, at + EDGE_CHARACTERS);
    const found = beside.indexOf(text);
    const shift = reach < 0 ? 0 : EDGE_CHARACTERS;
    if (found >= 0 && found === beside.lastIndexOf(text)) return [at + shift, from + found + shift];
  }
  return farthest;
}

/** A value such as `1` stands in many places. The one that differs is where the two bodies' sightings first disagree. */
function offsetsOf(bodies: Both<string>, values: Both<string | undefined>, place: Place): Both<number> {
  const sought = values.map((value) => (value ? `(${sourceFor(value, place)})` : '(\\b\\B)')).join('|');
  const [old, copy] = bodies.map((body) => sightingsIn(body, new RegExp(sought, 'g'))) as [Sighting[], Sighting[]];
  const steps = Array.from({ length: Math.max(old.length, copy.length) }, (_, at) => [old[at], copy[at]] as const);
  const swapped = steps.find(([ours, theirs]) => ours?.side === 0 && theirs?.side === 1);
  if (swapped) return [swapped[0]?.at ?? 0, swapped[1]?.at ?? 0];

  const [ours, theirs] = steps.find(([one, other]) => one?.gap !== other?.gap) ?? [];
  if (ours && values[0] !== undefined) return [ours.at, sameSpot(bodies[0], ours.at, bodies[1])];
  if (theirs) return [sameSpot(bodies[1], theirs.at, bodies[0]), theirs.at];
  const parting = commonStart(...bodies);
  return [parting, parting];
}

/** The answer may be laid out otherwise than the value is. */
function sourceFor(value: string, { within, path, name, isInHtml }: Place): string {
  const start = value.slice(0, SOUGHT_CHARACTERS);
  const pieces = start.split(/\s+|(?<=[[{,:])|(?=[\]}])/).filter(Boolean);
  const key = within === 'json' && !isInHtml && name && path.endsWith(name) ? `"${escapeRegExp(name)}":\\s*` : '';
  const [before, after] = [/^\w/.test(start), start === value && /\w$/.test(value)].map((isWord) =>
    isWord ? '\\b' : '',
  );
  return pieces.length > 0 ? key + before + pieces.map(escapeRegExp).join('\\s*') + after : '\\b\\B';
}

function sightingsIn(body: string, sought: RegExp): Sighting[] {
  const found: Sighting[] = [];
  for (const match of body.matchAll(sought)) {
    const gap = body.slice(found.at(-1)?.at ?? 0, match.index).split(/[\n<,]/).length;
    if (found.push({ at: match.index, side: match[1] === undefined ? 1 : 0, gap }) >= MOST_SIGHTINGS) break;
  }
  return found;
}

/** Where `other` has the text that leads up to `at`, nearest to there. */
function sameSpot(body: string, at: number, other: string): number {
  for (const length of ANCHOR_LENGTHS) {
    const from = Math.max(0, at - length);
    const anchor = body.slice(from, at);
    const spots = [other.lastIndexOf(anchor, from), other.indexOf(anchor, from)].filter((spot) => spot >= 0);
    const [nearest] = spots.sort((a, b) => Math.abs(a - from) - Math.abs(b - from));
    if (nearest !== undefined) return nearest + anchor.length;
  }
  return Math.min(at, other.length);
}
