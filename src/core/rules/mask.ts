import { cookiesOf, decodedCookie, setCookiesOf } from '../content/cookies.ts';
import { Editor } from '../content/editor.ts';
import { isWordy, looksRandom, randomKind } from '../content/randomness.ts';
import type { Value } from '../content/value.ts';
import { fromWireText, type Request, type Response, toWireText } from '../http/message.ts';
import { splitTarget } from '../http/query.ts';
import { LIMITS } from '../limits.ts';
import { isCredentialName, isOneOf, type NameTest, REDACTED, wordsOf } from './names.ts';
import { hideByLooks, personalNames, SECRET_FOLLOWS, SHORTEST_IN_PATH } from './personal.ts';

export interface MaskSettings {
  /** Besides those that sound like credentials: what the user redacts or sets. */
  readonly secretHeaders: readonly string[];
  readonly secretFields: readonly string[];
  readonly secretValues: readonly string[];
  readonly isLive?: boolean;
}

const NO_MORE: MaskSettings = { secretHeaders: [], secretFields: [], secretValues: [] };
// Anything shorter would be found all over the place.
export const SHORTEST_SECRET = 6;
const ABOUT_CREDENTIALS = /^(?:www-authenticate|access-control-)/;
/** What stands for no value at all, or is a time such as `2026-01-05T12:00:00Z`. */
const NO_SECRET = /^(?:|null|undefined|true|false|\d{4}-\d\d-\d\d[T ]\d\d:\d\d[\d:.]*(?:Z|[+-][\d:]+)?)$/;
/** The end of a name such as `token_expires_in` or `session.user_id`, whose number is about a secret and is none. */
const ABOUT_A_SECRET = /(?:^| )(?:at|in|exp|ttl|count|seconds|(?:user|account) id)$/;
/** As in `token=abc` or `"token": "abc`, also with escaped quotes. Its groups: the name, what stands between, the value. */
const NAMED_VALUE = /(?<![\w-])([\w[\].-]{1,60})(\\?["']?\s?[:=]\s?\\?["']|=)([^\s"'&<>;\\]+)/g;

/**
 * Keeps secrets out of logs and reports. It knows one by its name, its place or its looks, and then hides that value wherever
 * else the same exchange repeats it.
 */
export class Mask {
  readonly #isSecretHeader: NameTest;
  readonly #isSecretField: NameTest;
  readonly #isUsersSecret: NameTest;
  readonly #isLive: boolean;
  readonly #values = new Set<string>();
  readonly #editor = new Editor({ replace: (value) => this.#hide(value) });

  constructor(settings: MaskSettings = NO_MORE, messages: readonly (Request | Response)[] = []) {
    const isHeader = isOneOf(settings.secretHeaders);
    const isField = isOneOf(settings.secretFields);
    this.#isUsersSecret = (name) => isHeader(name) || isField(name);
    this.#isSecretHeader = (name) => (isCredentialName(name) && !ABOUT_CREDENTIALS.test(name)) || isHeader(name);
    this.#isLive = settings.isLive === true;
    const isPersonal = personalNames(this.#isLive);
    this.#isSecretField = (name) => isCredentialName(name) || isField(name) || isPersonal(name);
    for (const value of settings.secretValues) this.#remember(value);
    for (const message of messages) this.#rememberHead(message);
  }

  isSecret(name: string): boolean {
    return this.#isSecretField(name);
  }

  isSecretHeader(key: string): boolean {
    return this.#isSecretHeader(key);
  }

  /** What may be shown of a value under a secret's name. That is nothing, unless it is a link, a time or a count. */
  valueUnder(name: string, text: string): string {
    if (this.#isUsersSecret(name)) return REDACTED;
    if (NO_SECRET.test(text) || (/^\d+$/.test(text) && ABOUT_A_SECRET.test(wordsOf(name)))) return text;
    if (!/^https?:\/\/[^\s@]+$/.test(text)) return REDACTED;
    // Any word of such a link that is not a plain one may be the secret.
    const [origin = ''] = /^\w+:\/\/[^/?#]*/.exec(text) ?? [];
    const rest = this.url(text.slice(origin.length)).replace(/[\w%+.~-]{6,}/g, (word) =>
      /\d/.test(word) || !isWordy(word) ? REDACTED : word,
    );
    return origin + rest;
  }

  /** For a header's value, or a text in any format. */
  text(text: string): string {
    return hideByLooks(this.#scrub(text), this.#isLive).replace(
      NAMED_VALUE,
      (whole, name: string, between: string, value: string) => {
        const isSecret = this.#isSecret({ place: between === '=' ? 'parameter' : 'json', name, text: value });
        return isSecret && !value.includes(REDACTED) ? name + between + this.valueUnder(name, value) : whole;
      },
    );
  }

  url(url: string): string {
    return this.text(this.#attempt(() => this.#editor.url(url)) ?? splitTarget(url).path);
  }

  header(key: string, value: string): string {
    if (this.#isSecretHeader(key)) return REDACTED;
    return /^(?:https?:\/)?\//.test(value) ? this.url(value) : this.text(value);
  }

  /** Hides the named values of a body, or of a piece of one, and notes them for `text`. Undefined when it cannot be read. */
  content(text: string, contentType: string): string | undefined {
    return this.#attempt(() => fromWireText(this.#editor.content(toWireText(text), contentType)));
  }

  #attempt(edit: () => string): string | undefined {
    try {
      return edit();
    } catch {
      return undefined;
    }
  }

  #hide(value: Value): string | undefined {
    if (!this.#isSecret(value)) return undefined;
    const { name, text } = value;
    const shown = text && (value.place === 'json' || NO_SECRET.test(text)) ? this.valueUnder(name, text) : REDACTED;
    if (text && shown === REDACTED) this.#remember(text);
    return shown === text ? undefined : shown;
  }

  #isSecret({ place, name, text = '' }: Value): boolean {
    if (place === 'path')
      return (this.#isSecretField(name) || SECRET_FOLLOWS.test(name)) && looksRandom(text, SHORTEST_IN_PATH);
    // OAuth's code and state. Elsewhere those words mean an error's code or a part of a country.
    if (/^(?:code|state)$/i.test(name) && (place === 'parameter' || looksRandom(text))) return true;
    return this.#isSecretField(name) || (text.startsWith('eyJ') && randomKind(text) === 'jwt');
  }

  #rememberHead(message: Request | Response): void {
    for (const { key, value } of message.fields) {
      if (!this.#isSecretHeader(key)) continue;
      const basic = /^basic +(.*)/i.exec(value)?.[1];
      this.#remember(value.replace(/^\w+ +/, ''));
      const userAndPassword = Buffer.from(basic ?? '', 'base64').toString();
      this.#remember(userAndPassword.replace(/^[^:]*:/, ''));
    }
    for (const { value } of [...cookiesOf(message), ...setCookiesOf(message)]) {
      this.#remember(value);
      this.#remember(decodedCookie(value));
    }
    if ('target' in message) this.url(message.target);
  }

  #remember(value: string): void {
    const fits =
      value.length >= SHORTEST_SECRET &&
      value.length <= LIMITS.maskedCharacters &&
      this.#values.size < LIMITS.maskedValues;
    if (!fits || this.#values.has(value) || NO_SECRET.test(value)) return;
    this.#values
      .add(value)
      .add(encodeURIComponent(Buffer.from(value).toString()))
      .add(value.replaceAll('/', '\\/'));
  }

  /** The longest first, since one may hold another. */
  #scrub(text: string): string {
    const values = [...this.#values].sort((a, b) => b.length - a.length);
    return values.reduce((scrubbed, value) => scrubbed.replaceAll(value, REDACTED), text);
  }
}
