import { formatJson, parseJson } from '../../../core/content/json-tree.ts';
import { apparentKind } from '../../../core/content/kind.ts';
import { visibleText } from '../../../core/content/visible-text.ts';
import { commonStart, detached, shorten } from '../../../core/helpers/text.ts';
import { fromWireText, nameOf, toWireText } from '../../../core/http/message.ts';
import { isError } from '../../../core/http/status.ts';
import { KB, LIMITS } from '../../../core/limits.ts';
import type { Mask } from '../../../core/rules/mask.ts';
import { REDACTED } from '../../../core/rules/names.ts';
import { type Difference, type Place, STATUS } from '../../diff/difference.ts';
import type { DecodedResponse } from '../../diff/responses/decoded-response.ts';
import type { Judged } from '../../verdict/judge.ts';
import type { Comparison } from '../../verdict/mirror-judge.ts';
import { curlCommand } from './curl.ts';
import { stretchesOf } from './panes.ts';
import { onOneLine, valuePatterns } from './value-patterns.ts';

type TextPair = readonly [old: string, copy: string];

export interface Example {
  /** For --reproduce. Only an exchange from a file has one. */
  readonly exchange?: string | undefined;
  /** The copy's method and target. */
  readonly request?: string | undefined;
  /** Repeats the copy. Empty where it could not work. */
  readonly curl: string;
  /** The app's value. Where the baseline stands in for the app, the baseline's. */
  readonly app: string | null;
  readonly copy: string | null;
  /** Set when the mirror was compared with a baseline. */
  readonly baseline?: string | null | undefined;
  /** The old version's word and the mirror's that make it a finding, where other words differ too. */
  readonly words?: TextPair | undefined;
  /** The two values as an accept file states them. */
  readonly patterns?: TextPair | undefined;
  /** For a status: how the body of the error begins. */
  readonly error?: string | undefined;
  /** Where items of a list have come, gone or moved: the path of its items. */
  readonly list?: string | undefined;
  /** For a call that only one side made: how often each side called that route. */
  readonly times?: readonly [baseline: number, mirror: number] | undefined;
  /** The old version's answer and the mirror's, or the stretch of each around the difference. */
  readonly answers?: { readonly app: string; readonly copy: string } | undefined;
  /** The words in those that differ, and are noise. */
  readonly noise?: readonly TextPair[] | undefined;
}

/** What the examples of one exchange have in common. */
export interface ExampleSource extends Pick<Example, 'exchange'> {
  readonly offersCurl: boolean;
  /** Says how to show a body or a value, where that is not as it was sent. */
  readonly present?: ((text: string) => string) | undefined;
}

const VALUE_CHARACTERS = 300;
const LEAD_IN_CHARACTERS = 60;
const PRETTY_BYTES = 256 * KB;
const MOST_NOISE = 40;
const MOST_HEADERS = 8;
const ERROR_PAGE_CHARACTERS = 64 * KB;

/** Makes the examples of one exchange, with its secrets masked. */
export class ExampleMaker {
  readonly #comparison: Comparison;
  readonly #mask: Mask;
  readonly #present: (text: string) => string;
  readonly #common: Pick<Example, 'exchange' | 'request' | 'curl'>;
  readonly #bodies: TextPair;

  constructor(comparison: Comparison, mask: Mask, { exchange, offersCurl, present = (text) => text }: ExampleSource) {
    const { mirror, pair, third } = comparison.witnesses;
    const { sent } = mirror.copy;
    this.#comparison = comparison;
    this.#mask = mask;
    this.#present = present;
    // The bodies come first, since a secret that one of them names may be repeated anywhere.
    const [old = '', copy = ''] = [pair.old, pair.copy, third].map((side) =>
      typeof side === 'object' ? this.#bodyOf(side) : '',
    );
    const curl = curlCommand(mirror.baseUrl, sent, mask);
    const request = shorten(`${sent.method} ${fromWireText(mask.url(sent.target))}`, VALUE_CHARACTERS);
    this.#common = { exchange, request, curl: (offersCurl && curl) || '' };
    this.#bodies = [present(mask.text(old)), present(mask.text(copy))];
  }

  make(judged: Judged): Example {
    const { difference, words: [word] = [], reason, pending } = judged;
    const { place, list } = difference;
    const values = [difference.old, difference.copy, this.#appValue(difference)];
    const [old, copy, app] = toldApart(
      values,
      values.map((value) => value && this.#present(this.#shown(value, place))),
    );
    const from = startOfWindow(old ?? '', copy ?? '', word?.old);
    const show = (value?: string): string | null =>
      value === undefined ? null : (from ? '…' : '') + shorten(value.slice(from), VALUE_CHARACTERS);
    const example: Example = {
      ...this.#common,
      app: show(app),
      copy: show(copy),
      baseline: this.#comparison.witnesses.baseline && show(old),
      // A word that masking has hidden is not given away here.
      words:
        word && old?.includes(word.old) && copy?.includes(word.copy)
          ? [shorten(word.old, VALUE_CHARACTERS), shorten(word.copy, VALUE_CHARACTERS)]
          : undefined,
    };
    if (reason !== undefined) return example;
    const patterns = valuePatterns(judged, show(old), show(copy));
    if (pending?.every(({ provisional }) => provisional === 'token')) return { ...example, patterns };
    const answers = this.#answersAround(place, [old?.slice(from), copy?.slice(from)]);
    return {
      ...example,
      patterns,
      error: place.path === STATUS ? this.#errorText() : undefined,
      list: place.replaced?.place.path ?? (list && place.path),
      answers,
      noise: this.#noiseIn(answers),
    };
  }

  /** Where the app does not differ from the baseline, or is no witness, the baseline's value stands for it. */
  #appValue({ place, old }: Difference): string | undefined {
    const { third, witnesses } = this.#comparison;
    const theirs = witnesses.second ? undefined : third?.at(place.location);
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

  #answersAround(
    place: Place,
    values: readonly [string | undefined, string | undefined],
  ): { app: string; copy: string } {
    const { old, copy } = this.#comparison.witnesses.pair;
    const isHeader = place.within === 'header';
    const stretches = stretchesOf(
      this.#bodies,
      isHeader || place.within === 'whole' ? [undefined, undefined] : values,
      place,
    );
    let heads = [old, copy].map((side) => this.#headOf(side, isHeader ? place.name : ''));
    // A secret header is masked whole, and so would look the same on both sides.
    if (isHeader && heads[0] === heads[1])
      heads = [old, copy].map(
        (side, at) => this.#headOf(side, '') + headerLine(place.path.replace(/^header:/, ''), values[at]),
      );
    return { app: `${heads[0]}\n\n${stretches[0]}`, copy: `${heads[1]}\n\n${stretches[1]}` };
  }

  #headOf(side: DecodedResponse | string, differing: string): string {
    if (typeof side === 'string') return side;
    const { status, reason, fields } = side.response;
    const shown = fields
      .filter(({ key }) => ['content-type', 'location', differing].includes(key))
      .slice(0, MOST_HEADERS);
    const lines = shown.map((field) => headerLine(nameOf(field), this.#mask.header(field.key, field.value)));
    return `${status} ${shorten(reason, LEAD_IN_CHARACTERS)}${lines.join('')}`;
  }

  /** Only what the masked answers show anyway. */
  #noiseIn(answers: { app: string; copy: string }): TextPair[] | undefined {
    const isShown = (text: string, answer: string): boolean => text.length <= VALUE_CHARACTERS && answer.includes(text);
    const pairs = this.#comparison.judge.excused
      .map(({ old = '', copy = '' }): TextPair => [old, copy])
      .filter(([old, copy]) => isShown(old, answers.app) && isShown(copy, answers.copy));
    const distinct = [...new Map(pairs.map((pair) => [pair.join('\n'), pair])).values()].slice(0, MOST_NOISE);
    return distinct.length > 0 ? distinct.map(([old, copy]) => [detached(old), detached(copy)]) : undefined;
  }

  #errorText(): string | undefined {
    const { old, copy } = this.#comparison.witnesses.pair;
    const side = [old, copy].findLastIndex((answer) => typeof answer === 'object' && isError(answer.response.status));
    const body = this.#bodies[side]?.slice(0, ERROR_PAGE_CHARACTERS) ?? '';
    return (
      shorten(onOneLine(/^\s*</.test(body) ? this.#mask.text(visibleText(body)) : body), VALUE_CHARACTERS) || undefined
    );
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

function headerLine(name: string, value: string | undefined): string {
  return value === undefined ? '' : `\n${name}: ${shorten(value, VALUE_CHARACTERS)}`;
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
