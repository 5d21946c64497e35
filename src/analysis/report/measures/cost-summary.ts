// The verdict on costs, in words. This file also runs in the page.

import { counted } from '../../../core/helpers/numbers.ts';
import type { CostVerdict } from '../../cost/cost.ts';
import type { Report, RouteReport } from '../report.ts';
import { describeMemory } from './measure.ts';

export function countCosts(
  routes: readonly RouteReport[],
): Record<'timed' | 'slower' | 'faster' | 'undecided', number> {
  const count = (verdict: CostVerdict): number => routes.filter(({ cost }) => cost === verdict).length;
  const timed = routes.filter(({ cost }) => cost).length;
  return { timed, slower: count('slower'), faster: count('faster'), undecided: count('undecided') };
}

/** As in `Of 12 routes, 1 is slower and 2 are undecided.` */
export function costHeadline({ run, routes }: Report): string | undefined {
  const { timed, slower, faster, undecided } = countCosts(routes);
  if (!run.comparesCosts || timed === 0) return undefined;
  const are = (count: number, word: string): string => `${count || 'none'} ${count > 1 ? 'are' : 'is'} ${word}`;
  const parts = [
    are(slower, 'slower'),
    ...(faster > 0 ? [are(faster, 'faster')] : []),
    ...(undecided > 0 ? [are(undecided, 'undecided')] : []),
  ];
  return `Of ${counted(timed, 'route')}, ${new Intl.ListFormat('en-GB').format(parts)}.`;
}

/** Each mirror's memory, and what could not be measured. */
export function costSentences({ run, routes, outputs }: Report): string[] {
  if (!run.comparesCosts) return [];
  return outputs.flatMap(({ output, memory }) => {
    const own = routes.filter((route) => route.output === output);
    const at = outputs.length > 1 ? ` at ${output}` : '';
    const untimed = own.filter(({ compared, cost }) => compared > 0 && !cost).length;
    const lacksCpu = own.some(({ measures }) => measures?.latency) && !own.some(({ measures }) => measures?.cpu);
    return [
      untimed > 0 &&
        `The cost of ${counted(untimed, 'route')}${at} is not judged: it is ignored, or a stream or a long poll, or the statuses differ.`,
      lacksCpu && `CPU and memory${at} were not measured, since that needs commands that we start, on Linux.`,
      !lacksCpu && !memory && run.state !== 'running' && `Memory${at} was not measured.`,
      memory && `Memory${at}${memory.verdict === 'undecided' ? ' is undecided' : ''}: ${describeMemory(memory)}.`,
    ].filter((sentence) => typeof sentence === 'string');
  });
}

/** Slower routes, then undecided ones, and among equals the one whose measures have grown most. */
export function costliestFirst(routes: readonly RouteReport[]): RouteReport[] {
  const rankOf = ({ cost }: RouteReport): number => ['undecided', 'slower'].indexOf(cost ?? '');
  const growthOf = ({ measures = {} }: RouteReport): number =>
    Math.max(...Object.values(measures).map(({ baseline, mirror, ratio }) => ratio ?? (mirror + 1) / (baseline + 1)));
  return routes.toSorted((a, b) => rankOf(b) - rankOf(a) || growthOf(b) - growthOf(a));
}
