import { wordsOf } from '../../../core/rules/names.ts';
import type { Place } from '../../diff/difference.ts';
import type { Change } from '../../diff/words/change.ts';
import { isNumber } from '../sort.ts';

/** Names are cut into words first, as in `backend response time`, `cputime` or `elapsed ms`. */
const TIMING_NAME =
  /(?:response|cpu|wall|render\w*|exec\w*|load|generat\w*|process\w*|query|db|run|server|request) ?(?:time|duration|ms)(?: |$)|timing|elapsed|(?:^| )took(?: |$)/;

/** A page may tell its scripts how long it took to make. Such a number often has too few digits for evidence to show that it varies. */
export function guessTiming({ old, copy }: Change, { within, name, ancestry }: Place): 'timing' | undefined {
  const isInScript = within === 'literal' || (within === 'json' && ancestry?.().at(-1)?.startsWith('script') === true);
  return isInScript && isNumber(old) && isNumber(copy) && TIMING_NAME.test(wordsOf(name)) ? 'timing' : undefined;
}
