import { decodeBody, withBody } from '../../core/content/coding.ts';
import { decodedCookie } from '../../core/content/cookies.ts';
import { isWordy } from '../../core/content/randomness.ts';
import { escapeRegExp } from '../../core/helpers/text.ts';
import { type Message, makeField, nameOf } from '../../core/http/message.ts';
import { LIMITS } from '../../core/limits.ts';
import { asWhole, type Exchange } from '../../core/pipeline/exchange.ts';
import { SHORTEST_SECRET } from '../../core/rules/mask.ts';
import { REDACTED } from '../../core/rules/names.ts';
import { replaceSecretFields, secretsInFields, secretsInHeader } from './find-secrets.ts';
import { newSalt, standInFor } from './stand-in.ts';
import { WordReplacer } from './word-replacer.ts';

/** The secrets in one recording's headers, cookies and fields, each with its stand-in. */
export class Secrets {
  readonly #salt: string = newSalt();
  readonly #standIns = new Map<string, string>();
  /** The same by each spelling, for the secrets that are sought everywhere. */
  readonly #sought = new WordReplacer();
  /** It grows when there is more to hide, also in exchanges that were hidden before. */
  version = 0;
  /** Resolves when each secret so far has its stand-in. They are hashed one by one, as files share those threads. */
  hashed: Promise<void> = Promise.resolve();
  #unhashed = 0;

  get isHashing(): boolean {
    return this.#unhashed > 0;
  }

  /** A new secret is redacted until its stand-in is ready. Gives the number of secrets in the exchange. */
  learn({ request, response }: Exchange): number {
    const messages = response?.message ? [request, response.message] : [request];
    const inHeaders = messages.flatMap((message) => message.fields.flatMap((field) => secretsInHeader(field, message)));
    const inFields = messages.flatMap(secretsInFields);
    for (const secret of inHeaders) this.#add(secret, true);
    // A password such as `password` or `123456` also stands in answers where it is none.
    for (const secret of inFields) this.#add(secret, !isWordy(secret) && /\D/.test(secret));
    return inHeaders.length + inFields.length;
  }

  /** The exchange must have been learned. */
  hide(exchange: Exchange): Exchange {
    const request = replaceSecretFields(exchange.request, (secret) => this.#standIns.get(secret));
    const response = exchange.response?.message;
    return {
      ...exchange,
      request: { ...this.#hideIn(request), target: this.#sought.replaceIn(request.target) },
      response: asWhole(response && this.#hideIn(response)),
    };
  }

  #add(secret: string, isSought: boolean): void {
    if (this.#standIns.has(secret) && (!isSought || this.#sought.has(secret))) return;
    const replace = (replacement: string): void => {
      this.#standIns.set(secret, replacement);
      if (isSought) for (const spelling of spellingsOf(secret)) this.#sought.set(spelling, replacement);
      this.version++;
    };
    replace(REDACTED);
    this.#unhashed++;
    this.hashed = this.hashed.then(async () => {
      replace(await standInFor(secret, this.#salt));
      this.#unhashed--;
    });
  }

  #hideIn<M extends Message>(message: M): M {
    const fields = message.fields.map((field) => {
      const short = secretsInHeader(field, message).filter(({ length }) => length < SHORTEST_SECRET);
      const value = short.reduce((text, secret) => this.#hideOwn(text, secret), field.value);
      return makeField(nameOf(field), this.#sought.replaceIn(value));
    });
    const before = plainBody(message);
    const after = this.#sought.replaceIn(before);
    return after === before ? { ...message, fields } : withBody({ ...message, fields }, Buffer.from(after, 'latin1'));
  }

  /** In its own header even a short secret goes. */
  #hideOwn(value: string, secret: string): string {
    return value.replace(
      new RegExp(`(?<=^|[ =".])${escapeRegExp(secret)}(?=$|[ ;"])`, 'g'),
      this.#standIns.get(secret) ?? REDACTED,
    );
  }
}

function spellingsOf(secret: string): string[] {
  const plain = decodedCookie(secret);
  const escaped = encodeURIComponent(Buffer.from(plain, 'latin1').toString());
  return [secret, plain, escaped, plain.replaceAll('/', '\\/'), JSON.stringify(plain).slice(1, -1)];
}

/** As Latin-1. A body that cannot be decoded shows no secret as it is. */
function plainBody(message: Message): string {
  try {
    return decodeBody(message, LIMITS.wholeRecordingBytes).toString('latin1');
  } catch {
    return '';
  }
}
