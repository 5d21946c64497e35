// Where a place varies, the mirror's value must still be of the same sort as all that the old version has given there.
// A sort is a summary that holds no value, and two of them add up to one.

import { isWordy } from '../../core/content/randomness.ts';
import { NUMBER } from '../diff/words/change.ts';

export interface Sort {
  /** How many values it stands for, and how many of them were numbers, or plain words. */
  readonly values: number;
  readonly numbers: number;
  readonly plain: number;
  readonly characters: number;
  readonly shortest: number;
  readonly longest: number;
  /** A sum of `CLASSES`. */
  readonly classes: number;
  /** The range of the numbers, rounded. */
  readonly least?: number | undefined;
  readonly most?: number | undefined;
  /** For a list, in place of all the above: the lengths that it has had. */
  readonly sizes?: readonly number[] | undefined;
}

/**
 * Each class of characters, and how many characters the old version must have given without it before a token
 * that has it is of another sort. With fewer, chance would explain it more than once in a thousand.
 */
const CLASSES = {
  digit: { bit: 1, pattern: /\d/, telling: 42 },
  hexLetter: { bit: 2, pattern: /[a-f]/, telling: 15 },
  letter: { bit: 4, pattern: /[g-z]/, telling: 19 },
  hexCapital: { bit: 8, pattern: /[A-F]/, telling: 15 },
  capital: { bit: 16, pattern: /[G-Z]/, telling: 19 },
  otherLetter: { bit: 32, pattern: /(?![\0-\x7f])[\p{L}\p{N}\p{So}]/u, telling: 19 },
  symbol: { bit: 64, pattern: /[^\p{L}\p{M}\p{N}\p{So}\s]/u, telling: 19 },
  space: { bit: 128, pattern: /\s/, telling: 42 },
  /** What a bug leaves in a value's place, or one character over and over. */
  placeholder: {
    bit: 256,
    pattern: /^$|^(?:undefined|null|nil|None|NaN|\[object Object\])$|^(.)(?:\1|-){11,}$/,
    telling: 0,
  },
} as const;

const LETTERS = CLASSES.letter.bit | CLASSES.capital.bit;
const TIMES_APART = 10;
const TIMES_AS_LONG = 4;
/** A word may be this much longer or shorter than another, however short that is. */
const WORD_CHARACTERS = 12;
const MOST_SIZES = 16;
/** Enough to judge by, and too few to give away a code or an amount. */
const KEPT_DIGITS = 2;
const READ_CHARACTERS = 512;

export function sortOf(text: string): Sort {
  const start = text.slice(0, READ_CHARACTERS);
  const digits = NUMBER.exec(start)?.[1]?.replaceAll(',', '');
  const number = Number.isFinite(Number(digits)) ? Number(Number(digits).toPrecision(KEPT_DIGITS)) : undefined;
  let classes = 0;
  for (const { bit, pattern } of Object.values(CLASSES)) if (pattern.test(start)) classes |= bit;
  return {
    values: 1,
    numbers: Number(number !== undefined),
    plain: Number(isPlainText(start)),
    characters: text.length,
    shortest: text.length,
    longest: text.length,
    classes,
    least: number,
    most: number,
  };
}

export function sortOfSize(length: number): Sort {
  return { ...sortOf(String(length)), sizes: [length] };
}

export function isNumber(text: string): boolean {
  return NUMBER.test(text);
}

/** One word as people write it, in any alphabet, or several. */
export function isPlainText(text: string): boolean {
  if (/\s/.test(text)) return /[^\s\d]/.test(text);
  if (!/^\p{L}[\p{L}\p{M}'_-]*[.!?]?$/u.test(text)) return false;
  if (/^[\0-\x7f]*$/.test(text)) return text.length <= 2 || isWordy(text);
  // In an alphabet whose words we cannot tell, capitals in the middle and sheer length give a token away.
  return text.length <= WORD_CHARACTERS && !/\p{Ll}\p{Lu}/u.test(text);
}

export function addSorts(one: Sort | undefined, other: Sort): Sort {
  if (!one) return other;
  const numbers = [one.least, one.most, other.least, other.most].filter((number) => number !== undefined);
  return {
    values: one.values + other.values,
    numbers: one.numbers + other.numbers,
    plain: one.plain + other.plain,
    characters: one.characters + other.characters,
    shortest: Math.min(one.shortest, other.shortest),
    longest: Math.max(one.longest, other.longest),
    classes: one.classes | other.classes,
    least: numbers.length > 0 ? Math.min(...numbers) : undefined,
    most: numbers.length > 0 ? Math.max(...numbers) : undefined,
    sizes: one.sizes && [...new Set([...one.sizes, ...(other.sizes ?? [])])].slice(0, MOST_SIZES),
  };
}

/** `mirror` stands for one value. */
export function isOfSameSort(mirror: Sort, old: Sort | undefined): boolean {
  if (!old) return false;
  if (mirror.sizes) return hasLikeSize(mirror.sizes[0] ?? 0, old);
  if (mirror.classes & ~old.classes & CLASSES.placeholder.bit) return false;
  if (old.numbers === old.values) return mirror.numbers > 0 ? isLikeNumber(mirror, old) : mayBeHex(mirror, old);
  if (old.plain * 2 >= old.values && mirror.plain > 0) return hasLikeTextLength(mirror.longest, old);
  return hasLikeLength(mirror.longest, old) && hasLikeClasses(mirror, old);
}

/** The same for all the values that `mirror` stands for. Its extremes stand in for them. */
export function isWithinSort(mirror: Sort, old: Sort): boolean {
  const extremes: Sort[] = [
    { ...mirror, longest: mirror.shortest, most: mirror.least },
    { ...mirror, shortest: mirror.longest, least: mirror.most },
  ];
  const hasNewWords = old.numbers === old.values && mirror.numbers < mirror.values;
  return !hasNewWords && extremes.every((extreme) => isOfSameSort(extreme, old));
}

/** Two lengths are what a list has before its data drifts and after. Only a third shows that any length near them will do. */
function hasLikeSize(size: number, { sizes = [], least = 0, most = 0 }: Sort): boolean {
  const slack = (most - least) / 2;
  return sizes.includes(size) || (sizes.length > 2 && size > 0 && least - slack <= size && size <= most + slack);
}

function isLikeNumber(mirror: Sort, old: Sort): boolean {
  const [number = 0, least = 0, most = 0] = [mirror.least, old.least, old.most];
  const isNear = least - (most - least) <= number && number <= most + (most - least);
  const lowest = least < 0 ? least * TIMES_APART : least / TIMES_APART;
  const highest = most < 0 ? most / TIMES_APART : most * TIMES_APART;
  // A code of so many digits may begin with zeros.
  const isCode =
    (mirror.classes | old.classes) === CLASSES.digit.bit &&
    old.shortest === old.longest &&
    old.longest === mirror.longest;
  return isNear || (lowest <= number && number <= highest) || (isCode && old.longest > KEPT_DIGITS);
}

/** A few short hex values can be all digits by chance. */
function mayBeHex(mirror: Sort, old: Sort): boolean {
  const isHex = (mirror.classes & ~(CLASSES.digit.bit | CLASSES.hexLetter.bit | CLASSES.hexCapital.bit)) === 0;
  return (
    isHex &&
    old.characters < CLASSES.hexLetter.telling &&
    old.shortest <= mirror.longest &&
    mirror.longest <= old.longest
  );
}

function hasLikeTextLength(length: number, { shortest, longest }: Sort): boolean {
  return (length + WORD_CHARACTERS) * TIMES_AS_LONG >= shortest && length <= longest * TIMES_AS_LONG + WORD_CHARACTERS;
}

/** A number that is written in letters is now and then one character shorter. */
function hasLikeLength(length: number, { shortest, longest }: Sort): boolean {
  const slack = Math.max(1, longest - shortest);
  return shortest - slack <= length && length <= longest + slack;
}

function hasLikeClasses(mirror: Sort, old: Sort): boolean {
  // An alphabet that goes past `f` has the first letters too, and may have a symbol that is rare.
  let known = old.classes;
  if (known & CLASSES.letter.bit) known |= CLASSES.hexLetter.bit;
  if (known & CLASSES.capital.bit) known |= CLASSES.hexCapital.bit;
  if (known & LETTERS) known |= CLASSES.symbol.bit;
  return Object.values(CLASSES).every(
    ({ bit, telling }) => !(mirror.classes & ~known & bit) || old.characters < telling,
  );
}
