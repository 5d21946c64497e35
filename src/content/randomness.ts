export type RandomKind = 'uuid' | 'jwt' | 'hex' | 'base64';

const UUID = /^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;
const JWT = /^eyJ[\w-]+(?:\.[\w-]*){2,4}$/;
const HEX = /^[0-9a-f]+$/i;
const BASE64 = /^[\w+/=.~-]+$/;
const SHORTEST_UNGUESSABLE = 16;
const WORD_SHARE = 0.7;
const MOST_CAPITALS = 0.36;

/** The alphabet that a value is written in, if it is one that random values use. */
export function randomKind(text: string): RandomKind | undefined {
  if (!BASE64.test(text) || new Set(text.slice(0, 64).replaceAll('-', '')).size < Math.min(5, text.length / 4))
    return undefined;
  if (UUID.test(text)) return 'uuid';
  if (JWT.test(text)) return 'jwt';
  if (HEX.test(text)) return 'hex';
  return /[a-z]/i.test(text) ? 'base64' : undefined;
}

/** True for what people write, such as `orderConfirmed` or `spring-sale-2024`: mostly words that can be pronounced. */
export function isWordy(text: string): boolean {
  const [upper = 0, lower = 0] = [/[A-Z]/g, /[a-z]/g].map((letter) => text.match(letter)?.length);
  // Words have few capitals or nothing else, and an end.
  if ((upper > lower * MOST_CAPITALS && lower > 1) || /[a-z\d]{24}/.test(text)) return false;
  const pieces = text.match(/[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+/g) ?? [];
  let [letters, inWords, numbers] = [0, 0, 0];
  for (const piece of pieces) {
    if (piece <= '9'.repeat(piece.length)) numbers++;
    else letters += piece.length;
    if (piece.length >= 3 && /[aeiouy]/i.test(piece) && !/[^aeiouy]{5}|[jqxz][^aeiouy]/i.test(piece))
      inWords += piece.length;
  }
  const separators = text.match(/[-_./]/g)?.length ?? 0;
  return letters > 0 && inWords >= letters * WORD_SHARE && numbers <= separators + 1;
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
  const kinds = [app, copy].map((text) => (text.startsWith('eyJ') ? 'base64' : randomKind(text)));
  const [shorter, longer] = [Math.min(app.length, copy.length), Math.max(app.length, copy.length)];
  if (kinds.includes(undefined) || shorter < longer * 0.75) return false;
  if (!kinds.includes('base64') && !kinds.includes('jwt'))
    return kinds[0] === kinds[1] && shorter === longer && shorter >= shortestHex;
  // Long hex or a UUID against base64 is a new format. Short values may be in either alphabet by chance.
  if (kinds[0] !== kinds[1] && shorter >= SHORTEST_UNGUESSABLE) return false;
  const wordy = [app, copy].filter(isWordy).length;
  return shorter >= shortestBase64 && (wordy === 0 || (wordy === 1 && longer - shorter <= 2));
}
