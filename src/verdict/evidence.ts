// Whether a difference is noise can depend on exchanges that come later, or that another worker sees. So a difference
// is stored with what it needs, the evidence is added up beside it, and the two meet when a report is made.

import type { Reason } from '../diff/difference.ts';
import { fnv1a } from '../fnv.ts';

/** Excuses that hold until evidence withdraws them. */
export type Provisional = 'random' | 'unnamed' | 'build id';

/** What one changed word, or one missing item, needs in order to be noise. Any one of its excuses will do. */
export interface Need {
  /** A mark that stands for its place. */
  readonly aspect: string;
  readonly provisional?: Provisional | undefined;
  /** Marks of what the app could be seen to vary. */
  readonly learned?: readonly string[] | undefined;
  /** For a status: a mark for the app giving it to this very request. */
  readonly gave?: string | undefined;
  /** A mark for the sides agreeing on a random value in this place. */
  readonly agreed?: string | undefined;
}

/** What can be seen of one mirror at an aspect. */
export type Fact = 'agreed' | 'stuck' | 'moved' | 'changing' | 'sent back';

/** How the app's own answers to identical requests differ, on one route. */
export interface Variation {
  pairs: number;
  readonly varied: Record<string, number>;
  /** The pairs that lacked an aspect, and so say nothing about it. */
  readonly absent: Record<string, number>;
}

export interface Evidence {
  readonly variation: Variation | undefined;
  /** By `fact aspect`. */
  readonly facts: Readonly<Record<string, number>> | undefined;
}

const LEAST_PAIRS = 3;

/** A short stand-in for a text. It holds a space, so as a key it is never `__proto__`. */
export function aspectOf(...parts: readonly (string | number | undefined)[]): string {
  return `# ${fnv1a(parts.join('\n')).toString(36)}`;
}

export function isVaried(aspect: string, variation: Variation | undefined): boolean {
  const varied = variation?.varied[aspect] ?? 0;
  return (
    variation !== undefined && varied >= LEAST_PAIRS && varied * 2 > variation.pairs - (variation.absent[aspect] ?? 0)
  );
}

export function reasonForNeed(
  { aspect, provisional, learned, gave, agreed }: Need,
  { variation, facts }: Evidence,
): Reason | undefined {
  const count = (fact: Fact, mark = aspect): number => facts?.[`${fact} ${mark}`] ?? 0;
  if (count('stuck') > count('moved')) return undefined;
  if (provisional === 'random' || (provisional === 'unnamed' && count('agreed', agreed) === 0)) return 'random';
  if (provisional === 'build id' && count('changing') === 0) return 'build';
  if (count('sent back') > 0) return 'paired';
  const isGiven = gave === undefined || variation?.varied[gave] !== undefined;
  return isGiven && learned?.some((mark) => isVaried(mark, variation)) ? 'learned' : undefined;
}
