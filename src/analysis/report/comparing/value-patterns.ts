import { REDACTED } from '../../../core/rules/names.ts';
import { blanked } from '../../diff/lists/digest.ts';
import type { Judged } from '../../verdict/judge.ts';

const LONGEST_PATTERN = 120;
const HIDDEN = new RegExp(`${REDACTED}(?:-\\d)?|\\S*…\\S*`, 'g');
/** From the first letter or digit to the last. */
const WORDS = /[\p{L}\p{N}](?:.*[\p{L}\p{N}])?/su;

/**
 * Each side's value as an accept file states it. What makes it a finding is spelled out, and `*` stands for the rest, so
 * that it reads the same in every run.
 */
export function valuePatterns(
  { difference, suspects }: Judged,
  old: string | null,
  copy: string | null,
): [string, string] {
  const patternOf = (shown: string | null, side: 'old' | 'copy'): string => {
    const text = shown ?? '';
    if (suspects)
      return tidied(
        withOnly(
          suspects.map((change) => change[side]),
          text,
        ),
      );
    return tidied(difference.kind === 'changed' ? text : blanked(text, 'tokens', '*'));
  };
  return [patternOf(old, 'old'), patternOf(copy, 'copy')];
}

function withOnly(words: readonly string[], text: string): string {
  let pattern = '';
  let from = 0;
  for (const word of words.filter(Boolean)) {
    const at = indexOfWord(text, word, from);
    if (at < 0) continue;
    pattern += text.slice(from, at).replace(WORDS, '*') + word;
    from = at + word.length;
  }
  return pattern + text.slice(from).replace(WORDS, '*');
}

/** `5` is sought as a number of its own first, and not inside `150`. */
function indexOfWord(text: string, word: string, from: number): number {
  for (let at = text.indexOf(word, from); at >= 0; at = text.indexOf(word, at + 1))
    if (!/\w/.test(text.charAt(at - 1) + text.charAt(at + word.length))) return at;
  return text.indexOf(word, from);
}

function tidied(pattern: string): string {
  const cut =
    pattern.length > LONGEST_PATTERN ? `${pattern.slice(0, LONGEST_PATTERN).replace(/\S{0,20}$/, '')}*` : pattern;
  return onOneLine(cut.replace(HIDDEN, '*').replace(/\*+/g, '*'));
}

export function onOneLine(text: string): string {
  return text.replace(/[\s\p{Cc}\p{Bidi_Control}]+/gu, ' ').trim();
}
