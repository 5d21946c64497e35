import { Editor } from '../content/editor.ts';
import { UnreadableError } from '../content/value.ts';
import { escapeRegExp } from '../helpers/text.ts';
import { fieldValues, type Message, toWireText } from '../http/message.ts';
import { isOneOf, type NameTest, REDACTED, redactHeaders } from './names.ts';

export interface RedactionSettings {
  readonly redactHeaders: readonly string[];
  readonly redactFields: readonly string[];
}

/** Formats that hold fields as JSON does, and that we cannot read. */
const BINARY_FIELDS = /^[^;]*(?:protobuf|[/+]proto\b|grpc|msgpack|cbor|bson|thrift|avro)(?![^;]*json)/i;

/** Replaces the values of the headers and fields that the user has named. It opens bodies, so it is slow. */
export class Redactor {
  readonly #isSecretHeader: NameTest;
  readonly #editor: Editor | undefined;

  /** `spared` holds values that are no secret of the client's, because the mirror gave them. */
  constructor({ redactHeaders, redactFields }: RedactionSettings, spared: ReadonlySet<string> = new Set()) {
    this.#isSecretHeader = isOneOf(redactHeaders);
    if (redactFields.length === 0) return;
    const isSecret = isOneOf(redactFields);
    const names = redactFields.map((name) => escapeRegExp(toWireText(name))).join('|');
    // As in `"password":`, `user[password]=` or `<password>`.
    const asKey = new RegExp(`(?<![\\w-])(?:${names})(?:\\\\*["']\\s*:|\\]?=)|<(?:\\w+:)?(?:${names})[\\s>]`, 'i');
    this.#editor = new Editor({
      isForControlsOnly: true,
      replace: ({ place, name, text = '' }) =>
        place !== 'path' && isSecret(name) && !spared.has(text) ? REDACTED : undefined,
      onUnread(text) {
        // Without its NULs, UTF-16 reads as ASCII.
        if (asKey.test(text.replaceAll('\0', ''))) throw new UnreadableError('it names a secret field');
      },
    });
  }

  /** Throws when the message may hold a secret and cannot be inspected. */
  redact<M extends Message>(message: M): M {
    const redacted = redactHeaders(message, this.#isSecretHeader);
    if (!this.#editor) return redacted;
    if (message.body.length > 0 && fieldValues(message, 'content-type').some((type) => BINARY_FIELDS.test(type)))
      throw new UnreadableError('its fields are in a binary format');
    return this.#editor.body(this.#editor.head(redacted));
  }
}
