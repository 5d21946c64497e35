export type TokenType = 'origin' | 'time' | 'asset' | 'word';

/** Some words in which two values differ. */
export interface Change {
  readonly old: string;
  readonly copy: string;
  /** `other`: words that one side lacks, or words of different types. */
  readonly type: TokenType | 'other';
  /** The whole words that these are pieces of. */
  readonly words: readonly [old: string, copy: string];
  /** The old side's text on either side of it. */
  readonly before: string;
  readonly after: string;
  /** Its offset in the old side's value, unescaped. */
  readonly start: number;
  /** Where in the value it stands, in a way that other noise does not shift. */
  readonly slot: string;
  /** The same for the whole word, whichever piece of it differs. */
  readonly wordSlot: string;
}

/** How much of the text around a change is kept with it. */
export const CONTEXT_TOKENS = 12;
export const CONTEXT_CHARACTERS = 60;

/** As in `-12`, `1,024.5` or `0.008s`. */
export const NUMBER = /^([-+]?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?)(?:[mµun]?s|[kmg]i?b|px|%)?$/i;
