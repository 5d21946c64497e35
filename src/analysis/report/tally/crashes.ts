import { addCounts } from '../../../core/observe/latency.ts';
import { CRASH } from '../../diff/difference.ts';
import { valuesOf } from '../../verdict/mirror-values.ts';
import { COMMAND_ROUTE, type Crashes, type FindingTally, type RouteTally, type Tally, tallyOfRoute } from './tally.ts';

/** One crash of the command of a mirror, or of that mirror's baseline. `status` is an exit status or a signal's name. */
export function tallyOfCrash(
  mirror: string,
  side: 'baseline' | 'second' | 'mirror',
  status: string,
  lastLines: string,
): Tally {
  const key = `status ${status}`;
  const lines = side === 'mirror' ? { [key]: lastLines } : {};
  const crashes: Crashes = { baseline: {}, mirror: {}, [side]: { [key]: 1 }, lastLines: lines };
  return tallyOfRoute(mirror, COMMAND_ROUTE, { crashes });
}

export function addCrashes(total: Crashes | undefined, more: Crashes): Crashes {
  const { baseline = {}, second = {}, mirror = {}, lastLines = {} } = total ?? {};
  addCounts(second, more.second ?? {});
  addCounts(baseline, more.baseline);
  addCounts(mirror, more.mirror);
  return { baseline, second, mirror, lastLines: { ...more.lastLines, ...lastLines } };
}

/** Each way of crashing that the mirror has done more often than its baseline. */
export function crashFindings({ crashes }: RouteTally): FindingTally[] {
  return excess(crashes?.mirror, crashes?.baseline).map(([status, count]) => {
    const copy = `It ended with ${status}.\n${crashes?.lastLines[status] ?? ''}`.trim();
    const values = valuesOf([status]);
    return {
      kind: 'added',
      path: CRASH,
      variant: status,
      count,
      values,
      example: { curl: '', app: null, copy, patterns: ['', status] },
    };
  });
}

/** How often a baseline has crashed in a way that the mirror has not. */
export function baselineCrashes({ crashes }: RouteTally): number {
  const both = [crashes?.baseline, crashes?.second].flatMap((own) => excess(own, crashes?.mirror));
  return both.reduce((total, [, count]) => total + count, 0);
}

function excess(own: Record<string, number> = {}, other: Record<string, number> = {}): [string, number][] {
  return Object.entries(own)
    .map(([status, count]): [string, number] => [status, count - (other[status] ?? 0)])
    .filter(([, count]) => count > 0);
}
