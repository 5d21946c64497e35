// What is kept out of logs and reports for how it looks, under whatever name it stands.

import { looksRandom } from '../content/randomness.ts';
import { type NameTest, REDACTED, wordsOf } from './names.ts';

/** A pattern, and what else must hold for a match. */
type Look = readonly [pattern: RegExp, holds?: (match: string) => boolean];

export const SHORTEST_IN_PATH = 12;
/** A link that lets its holder in has its token after such a word. */
export const SECRET_FOLLOWS: RegExp =
  /reset|confirm|verif|activat|invit|unlock|magic|unsubscribe|log_?in|sign_?in|hook/i;

const SECRETS: readonly Look[] = [
  // A card's number, whole or in groups. A time in milliseconds begins with 1.
  [/(?<![\d.-])[2-6]\d{3}(?:\d{9,15}|([ +-]|%20)\d{4,6}\1\d{4,5}(?:\1\d{4})?)(?!\d|\.\d|-\w)/g, passesLuhn],
  [/\b[A-Z]{2}\d\d(?:[A-Z\d]{11,30}|(?:[ +][A-Z\d]{4}){2,7}(?:[ +][A-Z\d]{1,3})?)\b/g, isIban],
  // The national ids of the United States, Britain and Brazil.
  [/(?<![\w-])(?:\d{3}-\d\d-\d{4}|[A-Z]{2} ?\d\d ?\d\d ?\d\d ?[A-D]|\d{3}\.\d{3}\.\d{3}-\d\d)(?![\w-])/g],
  // A Telegram bot's token.
  [/(?<!\d)\d{6,12}(?::|%3A)[\w-]{30,}/gi],
  // A URL's password, in which people leave slashes. A port with a path after it is none.
  [/(?<=\w:\/\/[\w.%+-]{0,100}:)(?!\d+(?:[/?#]|[^\w@]))[^\s"'<>]{1,200}(?=@[\w[])/g],
];

const CONTACTS: readonly Look[] = [
  // Not `logo@2x.png`, nor `react@18.2.0`.
  [/(?<![\w.+-])[\w.+-]{1,64}(?:@|%40)(?!\dx\.)[a-z\d-]{1,63}(?:\.[a-z\d-]{1,63}){0,5}\.[a-z]{2,}/gi],
  [/(?<![\w+])(?:\+|%2B)[1-9](?:[ ()-]{0,2}\d){7,14}(?!\d)/g],
  [/(?<![\w-])(?:\(\d{3}\) ?|\d{3}-)\d{3}-\d{4}(?![\w-])/g],
];

const PERSONAL_WORD =
  /(?:^| )(?:iban|ssn|nino|social security|national (?:id|insurance)|passport|tax id|personnummer|pesel|cpf|aadhaar|bsn)(?: number| no)?$/;
const CONTACT_WORD = /(?:^| )(?:(?:tele|cell)?phone|tel|fax|msisdn)(?: number| no)?$|(?:^| )mobile (?:number|no)$/;

/** Live traffic comes from people who have not been asked, so their mail addresses and phone numbers count too. */
export function personalNames(isLive: boolean): NameTest {
  return (name) => PERSONAL_WORD.test(wordsOf(name)) || (isLive && CONTACT_WORD.test(wordsOf(name)));
}

export function hideByLooks(text: string, isLive: boolean): string {
  let hidden = text.replace(/(?<![\w.~%=-])(?:\\?\/[\w.~%=-]+){2,}/g, withoutLinkToken);
  for (const [pattern, holds] of isLive ? [...SECRETS, ...CONTACTS] : SECRETS)
    hidden = hidden.replace(pattern, (match) => (!holds || holds(match) ? REDACTED : match));
  return hidden;
}

/** The token need not follow at once, as in Django's `/reset/USER/TOKEN/`. */
function withoutLinkToken(path: string): string {
  const after = path.search(SECRET_FOLLOWS);
  if (after < 0) return path;
  const hide = (segment: string): string => (looksRandom(segment, SHORTEST_IN_PATH) ? REDACTED : segment);
  return path.slice(0, after) + path.slice(after).replace(/(?<=\/)[\w.~=-]+/g, hide);
}

function passesLuhn(card: string): boolean {
  const digits = [...card.replace(/%20|\D/g, '')].reverse().map(Number);
  const total = digits.reduce((sum, digit, at) => sum + (at % 2 === 0 ? digit : digit * 2 - (digit > 4 ? 9 : 0)), 0);
  return digits.length >= 13 && total % 10 === 0;
}

function isIban(written: string): boolean {
  const iban = written.replace(/[ +]/g, '');
  const digits = [...iban.slice(4), ...iban.slice(0, 4)].map((sign) => Number.parseInt(sign, 36));
  return BigInt(digits.join('')) % 97n === 1n;
}
