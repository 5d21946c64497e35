import type { Uncompared } from '../observe/uncompared.ts';
import { UNCOMPARED } from '../observe/uncompared.ts';
import type { OutputReport, Report, Verdict } from './report.ts';

export interface Summary {
  /** `unsure`: nothing differs, but too little was compared to say so. */
  readonly tone: 'good' | 'bad' | 'unsure';
  readonly sentence: string;
  /** How much was really compared. */
  readonly coverage: string;
}

export function counted(number: number, noun: string): string {
  return `${number.toLocaleString('en')} ${noun}${number === 1 ? '' : 's'}`;
}

export function sum(numbers: readonly number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}

function uncomparedCount({ uncompared }: Verdict): number {
  return sum(Object.values(uncompared));
}

/** The verdict in words. `changes` is how many causes there are. */
export function summarize(report: Report, changes: number): Summary {
  const { compared, different, routes, outputs, sessions } = report;
  const lostOf = ({ copies }: OutputReport): number => copies?.dropped ?? 0;
  const leftOut = Object.entries(report.uncompared).map(([reason, count]): [number, string] => [
    count,
    UNCOMPARED[reason as Uncompared],
  ]);
  leftOut.push(
    [sum(outputs.map(lostOf)), 'dropped before they were sent'],
    [sum(outputs.map(({ copies }) => copies?.skipped ?? 0)), 'skipped'],
  );
  const reasons = leftOut.filter(([count]) => count > 0).map(([count, why]) => `${count.toLocaleString('en')} ${why}`);
  const coverage = [
    `Compared ${counted(compared, 'exchange')} on ${counted(routes.length, 'route')}${sessions ? `, and followed ${counted(sessions.followed, 'session')}` : ''}.`,
    reasons.length > 0 && `Not compared: ${reasons.join(', ')}.`,
    sessions?.out_of_order && `${sessions.out_of_order} went out of order.`,
  ]
    .filter(Boolean)
    .join(' ');

  if (different > 0) {
    const share = `${different.toLocaleString('en')} of ${counted(compared, 'exchange')}`;
    return { tone: 'bad', sentence: `${counted(changes, 'change')} found, in ${share}.`, coverage };
  }
  if (compared === 0) return { tone: 'unsure', sentence: 'Nothing has been compared.', coverage };
  const errorsOf = ({ output }: OutputReport): number =>
    sum(routes.map((route) => (route.output === output ? route.copy.errorRate * route.compared : 0)));
  if (outputs.some((output) => errorsOf(output) * 2 > output.compared))
    return {
      tone: 'unsure',
      sentence: 'No change found, but the mirror answered most requests with an error.',
      coverage,
    };
  if (outputs.some((output) => uncomparedCount(output) + lostOf(output) > output.compared))
    return { tone: 'unsure', sentence: 'No change found, but most exchanges could not be compared.', coverage };
  return { tone: 'good', sentence: `No change found in ${counted(compared, 'exchange')}.`, coverage };
}

/** Why a run with no finding still proves nothing, if that is so. */
export function tooLittleCompared({ compared, outputs }: Report): string | undefined {
  if (compared === 0) return "nothing could be compared. Were the app's responses recorded, with --track-response?";
  const lost = outputs.find((output) => output.uncompared.no_session * 2 > output.compared + uncomparedCount(output));
  return (
    lost &&
    `little was tested: the mirror had no session for ${counted(lost.uncompared.no_session, 'exchange')}, more than half. Record from the logins on`
  );
}
