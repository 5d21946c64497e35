import { formatJson, parseJson } from '../content/json-tree.ts';
import { apparentKind } from '../content/kind.ts';
import type { DecodedResponse } from '../diff/decoded-response.ts';
import type { Request } from '../http/message.ts';
import { fromWireText, nameOf, toWireText } from '../http/message.ts';
import { KB, LIMITS } from '../limits.ts';
import type { Mask } from '../rules/mask.ts';
import { REDACTED } from '../rules/names.ts';
import { commonStart, shorten } from '../text.ts';
import type { AnswerPair } from '../verdict/answer-pair.ts';
import type { Judged } from '../verdict/judge.ts';
import { curlCommand } from './curl.ts';

export interface Example {
  /** Repeats the copy. Masked values must be filled in. */
  readonly curl: string;
  readonly app: string | null;
  readonly copy: string | null;
  /** Both answers, or the stretch of each around the difference. */
  readonly answers?: { readonly app: string; readonly copy: string } | undefined;
}

const VALUE_CHARACTERS = 300;
const LEAD_IN_CHARACTERS = 60;
const PRETTY_BYTES = 64 * KB;

/** Makes the examples of one exchange, with its secrets masked. */
export class ExampleMaker {
  readonly #mask: Mask;
  readonly #curl: string;
  readonly #answers: readonly [head: string, body: string][];

  constructor(baseUrl: string, sent: Request, { app, copy }: AnswerPair, mask: Mask) {
    this.#mask = mask;
    // The bodies come first, since a secret that one of them names may be repeated anywhere.
    const bodies = [app, copy].map((side) => (typeof side === 'string' ? '' : this.#bodyOf(side)));
    this.#curl = curlCommand(baseUrl, sent, mask);
    this.#answers = [app, copy].map((side, at) => [
      typeof side === 'string' ? side : this.#headOf(side),
      mask.text(bodies[at] as string),
    ]);
  }

  make({ difference: { place, app, copy }, focus, reason, needs }: Judged): Example {
    const { within, name, owner, path } = place;
    // The name of an element says little about its text, unless it is XML's.
    const isSecret =
      within === 'json'
        ? this.#mask.isSecret(path.replace(/.* \$/, '')) || this.#mask.isSecret(name)
        : within === 'header'
          ? this.#mask.isSecretHeader(name)
          : this.#mask.isSecret(name) || (name === 'value' && this.#mask.isSecret(owner));
    const [ours, theirs] = [app, copy].map((value) =>
      value === undefined ? undefined : isSecret ? REDACTED : this.#masked(value),
    );
    const from = startOfWindow(ours ?? '', theirs ?? '', focus);
    const show = (value?: string): string | null =>
      value === undefined ? null : (from ? '…' : '') + shorten(value.slice(from), VALUE_CHARACTERS);
    const example = { curl: this.#curl, app: show(ours), copy: show(theirs) };
    const isPlainNoise = reason !== undefined || needs?.every(({ provisional }) => provisional === 'random');
    return isPlainNoise ? example : { ...example, answers: this.#around([ours?.slice(from), theirs?.slice(from)]) };
  }

  #masked(value: string): string {
    const start = value.slice(0, LIMITS.comparedBodyBytes / 16);
    const isHtml = /^<[a-z]/i.test(start);
    return /^(?:https?:\/)?\/\S*$/.test(start)
      ? fromWireText(this.#mask.url(toWireText(start)))
      : this.#mask.text(this.#mask.content(start, isHtml ? 'text/html' : '') ?? '');
  }

  #around(values: readonly (string | undefined)[]): { app: string; copy: string } {
    const found = this.#answers.map(([, body], side) =>
      values[side] ? body.indexOf(values[side].slice(0, LEAD_IN_CHARACTERS)) : -1,
    );
    const at = found.find((offset) => offset >= 0) ?? 0;
    const [app = '', copy = ''] = this.#answers.map(([head, body]) => {
      const from = body.length <= LIMITS.exampleCharacters ? 0 : Math.max(0, at - LIMITS.exampleCharacters / 3);
      return `${head}\n\n${from > 0 ? '…' : ''}${shorten(body.slice(from), LIMITS.exampleCharacters)}`;
    });
    return { app, copy };
  }

  #headOf({ response }: DecodedResponse): string {
    const fields = response.fields.filter(({ key }) => key === 'content-type' || key === 'location').slice(0, 2);
    const lines = fields.map(
      (field) => `\n${nameOf(field)}: ${shorten(this.#mask.header(field.key, field.value), VALUE_CHARACTERS)}`,
    );
    return `${response.status} ${shorten(response.reason, LEAD_IN_CHARACTERS)}${lines.join('')}`;
  }

  #bodyOf(answer: DecodedResponse): string {
    if (answer.bytes.length === 0) return '';
    const masked = answer.text === undefined ? undefined : this.#mask.content(answer.text, answer.contentType);
    const json =
      masked !== undefined && masked.length <= PRETTY_BYTES && apparentKind(masked) === 'json'
        ? parseJson(masked)
        : undefined;
    const isShallow = masked !== undefined && !/[[{]{20}/.test(masked);
    return json !== undefined && isShallow ? formatJson(json, 2) : (masked ?? answer.describe());
  }
}

/** Of long values, an example shows the stretch where they part. */
function startOfWindow(app: string, copy: string, focus: string | undefined): number {
  const same = commonStart(app, copy);
  const at = Math.max(same, focus ? app.indexOf(focus, Math.max(0, same - focus.length)) : 0);
  return at > VALUE_CHARACTERS - LEAD_IN_CHARACTERS ? at - LEAD_IN_CHARACTERS : 0;
}
