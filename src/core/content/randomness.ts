import { memoized } from '../helpers/memo.ts';

export type RandomKind = 'uuid' | 'jwt' | 'hex' | 'base64';

export const UUID = /^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;
const JWT = /^eyJ[\w-]+(?:\.[\w-]*){2,4}$/;
const HEX = /^[0-9a-f]+$/i;
const BASE64 = /^[\w+/=.~-]+$/;
/** Five in a row, or a rare one before another, as in `qk`. */
const ODD_CONSONANTS = /[^aeiouy]{5}|[jqxz][^aeiouy]/i;
const SHORTEST_UNGUESSABLE = 16;
const WORD_SHARE = 0.7;
const LEAST_JUMBLED_PIECES = 4;
const MOST_CAPITALS = 0.36;

/** The alphabet that a value is written in, if it is one that random values use. */
export const randomKind = memoized((text: string): RandomKind | undefined => {
  if (!BASE64.test(text) || new Set(text.slice(0, 64).replaceAll('-', '')).size < Math.min(5, text.length / 4))
    return undefined;
  if (UUID.test(text)) return 'uuid';
  if (JWT.test(text)) return 'jwt';
  if (HEX.test(text)) return 'hex';
  return /[a-z]/i.test(text) ? 'base64' : undefined;
});

/** True for what people write, such as `orderConfirmed` or `spring-sale-2024`: mostly words that can be pronounced. */
export const isWordy = memoized((text: string): boolean => {
  const [upper = 0, lower = 0] = [/[A-Z]/g, /[a-z]/g].map((letter) => text.match(letter)?.length);
  // Words have few capitals or nothing else, and an end.
  if ((upper > lower * MOST_CAPITALS && lower > 1) || /[a-z\d]{24}/.test(text)) return false;
  const pieces = piecesOf(text);
  const numbers = pieces.filter((piece) => /^\d/.test(piece)).length;
  const letters = upper + lower;
  const inWords = pieces.filter(canBePronounced).join('').length;
  const separators = text.match(/[-_./]/g)?.length ?? 0;
  return letters > 0 && inWords >= letters * WORD_SHARE && numbers <= separators + 1;
});

/** For 8 characters or more, as in `Xk3mQp9z`. A name such as `GetUserID` or `x509cert` has fewer and longer pieces. */
export function isJumble(text: string): boolean {
  if (!/^[a-z\d]{8,}$/i.test(text) && !/^(?=.*\d)(?=.*[a-z])(?=.*[A-Z].*[A-Z])[\w-]{8,}$/.test(text)) return false;
  const pieces = piecesOf(text);
  const letters = text.replace(/[^a-z]/gi, '').length;
  const inWords = pieces.filter(canBePronounced).join('').length;
  if (inWords === 0 && letters > 0 && letters < text.length) return true;
  // Without digits, it takes more to tell it from `ListVMsByTag`.
  return pieces.length >= LEAST_JUMBLED_PIECES && inWords < letters * (letters < text.length ? WORD_SHARE : 1 / 2);
}

/** `getUserID2` gives `get`, `User`, `ID` and `2`. */
function piecesOf(text: string): string[] {
  return text.match(/[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+/g) ?? [];
}

function canBePronounced(piece: string): boolean {
  return piece.length >= 3 && /[aeiouy]/i.test(piece) && !ODD_CONSONANTS.test(piece);
}

/** One value by itself, long and odd enough that nobody would arrive at it twice. */
export function looksRandom(text: string, shortest: number = SHORTEST_UNGUESSABLE): boolean {
  if (text.length < shortest) return false;
  const kind = randomKind(text);
  return kind === 'base64'
    ? !isWordy(text)
    : kind !== undefined && (/[a-f]/i.test(text) || text.length >= SHORTEST_UNGUESSABLE);
}

/** True when both values look random in the same way, and have at least so many characters. */
export function areBothRandom(app: string, copy: string, shortestHex: number, shortestBase64 = shortestHex): boolean {
  const shorter = Math.min(app.length, copy.length);
  const longer = Math.max(app.length, copy.length);
  if (shorter < Math.min(shortestHex, shortestBase64) || shorter < longer * 0.75) return false;
  const kinds = [app, copy].map((text) => (text.startsWith('eyJ') ? 'base64' : randomKind(text)));
  if (kinds.includes(undefined)) return false;
  if (!kinds.includes('base64') && !kinds.includes('jwt'))
    return kinds[0] === kinds[1] && shorter === longer && shorter >= shortestHex;
  // Long hex or a UUID against base64 is a new format. Short values may be in either alphabet by chance.
  if (kinds[0] !== kinds[1] && shorter >= SHORTEST_UNGUESSABLE) return false;
  const wordy = [app, copy].filter(isWordy).length;
  return shorter >= shortestBase64 && (wordy === 0 || (wordy === 1 && longer - shorter <= 2));
}
