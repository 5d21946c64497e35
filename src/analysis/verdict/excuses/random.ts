import { areBothRandom, looksRandom } from '../../../core/content/randomness.ts';
import { isSafeMethod, type Request } from '../../../core/http/message.ts';
import { KB } from '../../../core/limits.ts';
import { wordsOf } from '../../../core/rules/names.ts';
import type { Place } from '../../diff/difference.ts';
import type { Change } from '../../diff/words/change.ts';
import { unescaped } from '../../diff/words/changes.ts';
import type { KnownPairs } from '../session-view.ts';

/** Matches the end of a name that is cut into words, as in `csrf token`, `api key` or `request id`. */
const TOKEN_NAME =
  /(?:token|nonce|secret|signature|cursor|trace(?:parent)?|[cx]srf|session|sesskey|captcha|challenge|cookie|authorization|bearer|(?:^| )(?:tok|key|sig|sid|jwt|salt|span|ray|state|after|before|hmac|ticket)|(?:request|req|correlation|trace|span|session|event|error|run) ?(?:id|uuid))(?: (?:id|value))?$/;
/** Of those, the names that say that a value means nothing by itself, so that each side may keep its own for long. */
const MEANINGLESS_NAME =
  /(?:token|nonce|signature|[cx]srf|sesskey|cookie|authorization|bearer|(?:^| )(?:tok|sig|jwt|hmac))(?: (?:id|value))?$/;
const SEARCHED_BODY_BYTES = 64 * KB;
const SHORTEST_NAMED = 6;
const SHORTEST_HEX = 8;
const SHORTEST_BASE64 = 16;
const LONG_ENOUGH = new RegExp(String.raw`[\da-f]{${SHORTEST_HEX}}|[\w+=-]{${SHORTEST_BASE64}}`, 'i');
// Two random values share few characters. Two that share most are data that has changed.
const LEAST_DIFFERING_SHARE = 1 / 3;

/** What a guess needs to know of its exchange. */
interface Asked {
  readonly request: Request;
  readonly pairs: KnownPairs | undefined;
}

/** True when the value's own name, or the words before it, match. The name of the object around it counts for nothing. */
export function isNamed(pattern: RegExp, { before }: Change, { name, owner, within }: Place): boolean {
  // In `token=v1-3f9a`, the name stands a piece or two back.
  const names = [before, before.replace(/[^\s=:"']*$/, ''), name];
  // These attributes hold the value of their element.
  if (within === 'attribute' && /^(?:value|content)$/.test(name)) names.push(owner);
  return names.some((text) => pattern.test(wordsOf(text)));
}

function isNamedAsToken(change: Change, place: Place): boolean {
  return isNamed(TOKEN_NAME, change, place);
}

function differMostly(old: string, copy: string): boolean {
  if (old.startsWith('eyJ')) return true;
  let differing = 0;
  for (let at = 0; at < old.length; at++) if (old[at] !== copy[at]) differing++;
  return differing >= old.length * LEAST_DIFFERING_SHARE;
}

/** Where a random value needs no name to be noise. */
export function allowsUnnamed({ within, outer }: Place, { request }: Asked): boolean {
  const isInToken = outer?.as === 'jwt' || outer?.as === 'base64';
  return !isSafeMethod(request.method) || isInToken || /^(?:attribute|control|literal|header)$/.test(within);
}

/** `token` and `random` go by its name. `unnamed` goes by its looks and its place alone. */
export function guessRandom(change: Change, place: Place, asked: Asked): 'token' | 'random' | 'unnamed' | undefined {
  const { before, words } = change;
  // Two random values may begin or end alike by chance.
  const isNearlyWhole = change.old.length >= SHORTEST_NAMED && words[0].length - change.old.length <= 2;
  const [old, copy] = isNearlyWhole && /[g-z]/i.test(change.old) ? words : [change.old, change.copy];
  // After `#` it is a colour, or the number of something.
  if (change.type !== 'word' || before.endsWith('#') || !areBothRandom(old, copy, SHORTEST_NAMED)) return undefined;
  // An integrity hash is that of a file.
  if (place.name === 'integrity' || holds(asked.request, old) || asked.pairs?.pairsOf(old).length) return undefined;
  // Hex can be all digits by chance, but so is an amount.
  const hasLetters = /\D/.test(old + copy);
  if (hasLetters && (isNamed(MEANINGLESS_NAME, change, place) || /^nonces?$/i.test(place.owner))) return 'token';
  if (hasLetters && isNamedAsToken(change, place)) return 'random';

  const isGeneratedName =
    /^(?:name|id|for)$/.test(place.name) && place.within === 'attribute' && /[a-z][-_]$/i.test(before);
  const looksSo = areBothRandom(old, copy, SHORTEST_HEX, SHORTEST_BASE64) && differMostly(old, copy);
  return allowsUnnamed(place, asked) && looksSo && (hasLetters || isGeneratedName) ? 'unnamed' : undefined;
}

/** What the client has sent is data. */
function holds({ target, body }: Request, value: string): boolean {
  return unescaped(target).includes(value) || body.subarray(0, SEARCHED_BODY_BYTES).includes(value);
}

/** A quick test for a whole element's source, which passes whatever holds a value that `holdsRandomWord` would. */
export function mayHoldRandomWord(source: string): boolean {
  return LONG_ENOUGH.test(source);
}

/** True when a value holds a word that would count as random if the other side had another. */
export function holdsRandomWord(value: string): boolean {
  const isRandom = (word: string): boolean =>
    looksRandom(word, /^[\da-f]+$/i.test(word) ? SHORTEST_HEX : SHORTEST_BASE64);
  return (
    value.length >= SHORTEST_HEX &&
    [/[\w+=-]{16,}/g, /[a-z\d]{8,}/gi].some((pattern) => value.match(pattern)?.some(isRandom))
  );
}
