import { formatJson, parseJson } from '../content/json-tree.ts';
import { apparentKind } from '../content/kind.ts';
import type { DecodedResponse } from '../diff/decoded-response.ts';
import type { Difference, Place } from '../diff/difference.ts';
import { fromWireText, nameOf, toWireText } from '../http/message.ts';
import { KB, LIMITS } from '../limits.ts';
import type { Mask } from '../rules/mask.ts';
import { REDACTED } from '../rules/names.ts';
import { commonStart, shorten } from '../text.ts';
import type { Judged } from '../verdict/judge.ts';
import type { Comparison } from '../verdict/mirror-judge.ts';
import { curlCommand } from './curl.ts';

export interface Example {
  /** Repeats the copy. Masked values must be filled in. */
  readonly curl: string;
  /** The app's value. Where the baseline stands in for the app, the baseline's. */
  readonly app: string | null;
  readonly copy: string | null;
  /** Set when the mirror was compared with a baseline. */
  readonly baseline?: string | null | undefined;
  /** The old version's word and the mirror's that make it a finding, where other words differ too. */
  readonly words?: readonly [old: string, copy: string] | undefined;
  /** The old version's answer and the mirror's, or the stretch of each around the difference. */
  readonly answers?: { readonly app: string; readonly copy: string } | undefined;
}

const VALUE_CHARACTERS = 300;
const LEAD_IN_CHARACTERS = 60;
const PRETTY_BYTES = 64 * KB;

/** Makes the examples of one exchange, with its secrets masked. */
export class ExampleMaker {
  readonly #comparison: Comparison;
  readonly #mask: Mask;
  readonly #curl: string;
  readonly #answers: readonly [head: string, body: string][];

  constructor(comparison: Comparison, mask: Mask) {
    const { mirror, pair, app } = comparison.witnesses;
    this.#comparison = comparison;
    this.#mask = mask;
    // The bodies come first, since a secret that one of them names may be repeated anywhere.
    const bodies = [pair.app, pair.copy, app].map((side) => (typeof side === 'object' ? this.#bodyOf(side) : ''));
    this.#curl = curlCommand(mirror.baseUrl, mirror.copy.sent, mask);
    this.#answers = [pair.app, pair.copy].map((side, at) => [
      typeof side === 'string' ? side : this.#headOf(side),
      mask.text(bodies[at] as string),
    ]);
  }

  make({ difference, words: [word] = [], reason, pending }: Judged): Example {
    const values = [difference.app, difference.copy, this.#appValue(difference)];
    const [old, copy, app] = toldApart(
      values,
      values.map((value) => value && this.#shown(value, difference.place)),
    );
    const from = startOfWindow(old ?? '', copy ?? '', word?.app);
    const show = (value?: string): string | null =>
      value === undefined ? null : (from ? '…' : '') + shorten(value.slice(from), VALUE_CHARACTERS);
    const example: Example = {
      curl: this.#curl,
      app: show(app),
      copy: show(copy),
      baseline: this.#comparison.witnesses.baseline && show(old),
      // A word that masking has hidden is not given away here.
      words:
        word && old?.includes(word.app) && copy?.includes(word.copy)
          ? [shorten(word.app, VALUE_CHARACTERS), shorten(word.copy, VALUE_CHARACTERS)]
          : undefined,
    };
    const isPlainNoise = reason !== undefined || pending?.every(({ provisional }) => provisional === 'token');
    return isPlainNoise ? example : { ...example, answers: this.#around([old?.slice(from), copy?.slice(from)]) };
  }

  /** Where the app does not differ from the baseline, or has nothing to say, the baseline's value stands for it. */
  #appValue({ place, app: old }: Difference): string | undefined {
    const theirs = this.#comparison.app?.at(place.location);
    return theirs ? theirs.copy : old;
  }

  #shown(value: string, place: Place): string {
    const [, quote = '', text = value] = /^(")(.*)"$/s.exec(value) ?? [];
    const secretName = this.#secretNameAt(place);
    const hidden = secretName === undefined ? undefined : this.#mask.valueUnder(secretName, text);
    if (hidden === undefined) return this.#masked(value);
    return hidden === REDACTED ? hidden : quote + hidden + quote;
  }

  /** The name that makes a value a secret, if one does. */
  #secretNameAt({ within, name, owner, path, outer }: Place): string | undefined {
    const mask = this.#mask;
    // A JWT's claims are open to whoever holds it. Whatever else is inside a secret is secret too.
    if (outer && outer.as !== 'jwt' && this.#secretNameAt(outer.place) !== undefined)
      return this.#secretNameAt(outer.place);
    if (within === 'header') return mask.isSecretHeader(name) ? name : undefined;
    if (within === 'json') return [name, path.replace(/.* \$/, '')].find((each) => mask.isSecret(each));
    // The name of an element says little about its text, unless it is XML's.
    return [name, name === 'value' ? owner : ''].find((each) => mask.isSecret(each));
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

/** Two secrets that differ get a number each, or a finding would show the same on both sides. */
function toldApart(
  values: readonly (string | undefined)[],
  shown: readonly (string | undefined)[],
): (string | undefined)[] {
  const distinct = [...new Set(values)];
  const looksLikeAnother = (at: number): boolean =>
    shown.some((other, own) => other === shown[at] && values[own] !== values[at]);
  return shown.map((text, at) =>
    looksLikeAnother(at) ? text?.replaceAll(REDACTED, `${REDACTED}-${distinct.indexOf(values[at]) + 1}`) : text,
  );
}
