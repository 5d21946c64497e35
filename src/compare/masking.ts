import { decodeBody } from '../content/coding.ts';
import { fieldValue, fromWireText, type Message, nameOf, type Request } from '../http/message.ts';
import { decodeParameter, splitTarget } from '../http/query.ts';
import { LIMITS } from '../limits.ts';
import { redactBytes } from '../pipeline/clean/body.ts';
import { isCredentialName, isOneOf, type NameTest, REDACTED, redactFields } from '../rules/redact-head.ts';
import type { RedactionSettings } from '../rules/rules.ts';

// Anything shorter would be found all over the place.
const SHORTEST_SECRET = 6;
const MOST_SECRETS = 200;

/** Keeps one exchange's secrets out of a report: by their names, and by their values wherever an answer repeats them. */
export class Mask {
  readonly isSecretHeader: NameTest;
  readonly isSecretField: NameTest;
  readonly #values: string[];

  constructor({ redactHeaders, redactFields }: RedactionSettings, messages: readonly (Request | Message)[]) {
    const [isRedactedHeader, isRedactedField] = [isOneOf(redactHeaders), isOneOf(redactFields)];
    this.isSecretHeader = (name) => isCredentialName(name) || isRedactedHeader(name);
    this.isSecretField = (name) => isCredentialName(name) || isRedactedField(name);
    const values = new Set(messages.flatMap((message) => this.#secretsOf(message)));
    this.#values = [...values].filter((value) => value.length >= SHORTEST_SECRET).slice(0, MOST_SECRETS);
    this.#values.sort((a, b) => b.length - a.length);
  }

  scrub(text: string): string {
    return this.#values.reduce((scrubbed, value) => scrubbed.replaceAll(value, REDACTED), text);
  }

  /** Masks a finding's value, which may be a JSON object with secrets of its own. */
  value(path: string, text: string): string {
    const header = /^header:(.*)/.exec(path)?.[1];
    if (header !== undefined) {
      const field = { key: header, value: text, line: `${header}: ${text}` };
      return (
        this.headerLines({ version: '1.1', fields: [field], body: Buffer.alloc(0) })[0]?.slice(header.length + 2) ?? ''
      );
    }
    if (path.split(/[.[\]"]/).some((name) => this.isSecretField(name))) return REDACTED;
    return this.scrub(redactBytes(Buffer.from(text), 'text/plain', this.isSecretField).toString());
  }

  headerLines(message: Message): string[] {
    const { fields } = redactFields(message, this.isSecretHeader, this.isSecretField);
    return fields.map((field) => `${nameOf(field)}: ${this.scrub(fromWireText(field.value))}`);
  }

  /** Undefined when the body cannot be inspected. */
  body(message: Message, plain?: Buffer): Buffer | undefined {
    try {
      const bytes = plain ?? decodeBody(message, LIMITS.comparedBodyBytes);
      return redactBytes(bytes, fieldValue(message, 'content-type') ?? '', this.isSecretField);
    } catch {
      return undefined;
    }
  }

  #secretsOf(message: Request | Message): string[] {
    const secrets: string[] = [];
    for (const { key, value } of message.fields) {
      if (!this.isSecretHeader(key)) continue;
      const basic = /^basic +(.*)/i.exec(value)?.[1];
      const pairs = key === 'set-cookie' ? value.split(';', 1) : value.split(';');
      secrets.push(
        value,
        value.replace(/^\w+ +/, ''),
        ...pairs.map((pair) => pair.slice(pair.indexOf('=') + 1).trim()),
      );
      if (basic)
        secrets.push(
          Buffer.from(basic, 'base64')
            .toString()
            .replace(/^[^:]*:/, ''),
        );
    }
    const query = 'target' in message ? splitTarget(message.target).query : undefined;
    const body = message.body.toString('latin1', 0, LIMITS.headBytes);
    for (const [, name = '', value = ''] of `&${query ?? ''}&${body}`.matchAll(/&([^&=]{1,100})=([^&]*)/g)) {
      if (this.isSecretField(decodeParameter(name))) secrets.push(value, decodeParameter(value));
    }
    for (const [, name = '', value = ''] of body.matchAll(/"([^"]{1,100})"\s*:\s*"([^"]*)"/g)) {
      if (this.isSecretField(name)) secrets.push(fromWireText(value));
    }
    return secrets;
  }
}
