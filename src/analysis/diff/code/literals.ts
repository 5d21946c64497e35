import tokensOf, { type Token } from 'js-tokens';
import { type Json, parseJson } from '../../../core/content/json-tree.ts';
import { LIMITS } from '../../../core/limits.ts';
import { compareValues, type Difference, type Observer, type Place } from '../difference.ts';
import { alignJson } from '../json/json.ts';

interface Literal {
  /** The key or the variable that it is given to, if any. */
  readonly name: string;
  readonly written: string;
  /** For an object that is written as JSON, whose keys may come in any order. */
  readonly json?: Json | undefined;
}

interface Script {
  /** All that is neither a literal, a comment nor spacing. */
  readonly code: string;
  readonly literals: readonly Literal[];
}

const LITERAL_TOKEN = /^(?:StringLiteral|NumericLiteral|NoSubstitutionTemplate|Template.*)$/;
const LITERAL_WORDS: readonly string[] = ['true', 'false', 'null', 'undefined'];
/** As before `-1.5`, or a minifier's `!0`. */
const SIGNS: readonly string[] = ['-', '!'];
/** As before the value in `apiUrl: "…"`, `window.locale = "…"` or `"total": 5`. */
const NAME_BEFORE = /([a-z_$][\w$-]*)["']?\]?\s*[:=]\s*$/i;
const NAME_CHARACTERS = 60;
/** Marks of a bundler's output and of a streamed component tree, whose literals are code too. */
const GENERATED = /webpack|__vite|parcelRequire|TURBOPACK|__next_f|__FLIGHT|\$R[BCSX]\(/;

/** Where two scripts are the same code around other literals, compares those. Otherwise they differ by their builds. */
export function alignLiterals(old: string, copy: string, place: Place, observer: Observer): void {
  if (old === copy) return;
  const [ours, theirs] = [old, copy].map((text) => (GENERATED.test(text) ? undefined : readScript(text)));
  if (!ours || ours.code !== theirs?.code || !differsIn(ours, theirs))
    return observer.differ({ kind: 'changed', place, old, copy, values: [old, copy], isBuilt: true });
  for (const [at, { name, written, json }] of ours.literals.entries()) {
    const { written: other, json: otherJson } = theirs.literals[at] as Literal;
    if (written === other) continue;
    const own = literalPlace(place, name, `${place.location}/${at}`, String(at));
    if (json !== undefined && otherJson !== undefined) {
      const differ = (difference: Difference): void => {
        const { name: key, location, item = '', replaced } = difference.place;
        const inner = literalPlace(place, key, location, at + item);
        observer.differ({ ...difference, place: { ...inner, replaced: replaced ?? inner.replaced } });
      };
      alignJson(json, otherJson, { differ, pairsOf: observer.pairsOf }, { location: own.location, name });
      continue;
    }
    const values = [unquoted(written), unquoted(other)] as const;
    if (isQuoted(written) === isQuoted(other)) compareValues(own, ...values, observer);
    else
      observer.differ({
        kind: 'type changed',
        place: own,
        old: written,
        copy: other,
        copyType: String(isQuoted(other)),
      });
  }
}

function literalPlace(script: Place, name: string, location: string, item: string): Place {
  const path = name ? `${script.path} ${name}`.slice(0, LIMITS.pathCharacters) : script.path;
  return { ...script, path, location, within: 'literal', name, owner: '', item: `${script.item ?? ''} ${item}` };
}

function differsIn(one: Script, other: Script): boolean {
  return one.literals.some(({ written }, at) => written !== other.literals[at]?.written);
}

function readScript(text: string): Script {
  const literals: Literal[] = [];
  const code: string[] = [];
  const nameBefore = (start: number): string =>
    NAME_BEFORE.exec(text.slice(Math.max(0, start - NAME_CHARACTERS), start))?.[1] ?? '';
  /** Each brace that is open: where it stands, and how much had been read before it. */
  const braces: { start: number; literals: number; code: number }[] = [];
  let end = 0;
  for (const token of tokensOf(text)) {
    const { type, value } = token;
    end += value.length;
    if (value === '{') braces.push({ start: end - 1, literals: literals.length, code: code.length });
    const brace = value === '}' && type === 'Punctuator' ? braces.pop() : undefined;
    const json =
      brace && !isInJson(text, braces.at(-1)) && isInJson(text, brace) && parseJson(text.slice(brace.start, end));
    if (brace && json) {
      literals.splice(brace.literals, Number.POSITIVE_INFINITY, {
        name: nameBefore(brace.start),
        written: text.slice(brace.start, end),
        json,
      });
      code.splice(brace.code, Number.POSITIVE_INFINITY, '{}');
      continue;
    }
    if (isComment(token) || value.trim() === '') continue;
    if (!LITERAL_TOKEN.test(type) && !LITERAL_WORDS.includes(value)) {
      code.push(value);
      continue;
    }
    const sign = type === 'NumericLiteral' && SIGNS.includes(code.at(-1) ?? '') ? code.pop() : '';
    const written = sign + value;
    literals.push({ name: nameBefore(end - written.length), written });
    code.push('\0');
  }
  return { code: code.join(''), literals };
}

/** True for a brace before a key in double quotes. */
function isInJson(text: string, brace: { start: number } | undefined): boolean {
  return (
    brace !== undefined &&
    /^\{\s*"(?:[^"\\]|\\.)*"\s*:/.test(text.slice(brace.start, brace.start + LIMITS.pathCharacters))
  );
}

/** One that never ends has swallowed code. */
export function isComment(token: Token): boolean {
  return token.type === 'SingleLineComment' || (token.type === 'MultiLineComment' && token.closed);
}

function isQuoted(written: string): boolean {
  return /^["'`}]/.test(written);
}

function unquoted(written: string): string {
  if (!isQuoted(written)) return written;
  return written.slice(1, -1).replace(/\\(?:u([\da-f]{4})|x([\da-f]{2})|(.))/gi, (_, long, short, plain) => {
    if (plain === undefined) return String.fromCharCode(Number.parseInt(long ?? short, 16));
    return /[nrt]/.test(plain) ? ' ' : plain;
  });
}
