import { duration, share } from '../values.ts';
import { type Command, list, optional, single, toggle } from './option.ts';

const commands: readonly Command[] = ['load'];

function rates(value: string): { amount: number; isMultiple: boolean }[] {
  return value
    .trim()
    .replace(/,$/, '')
    .split(',')
    .map((step) => {
      const [, amount, unit] = /^\s*(\d*\.?\d+) ?([x×]|\/s)?\s*$/i.exec(step) ?? [];
      if (!(Number(amount) > 0))
        throw new Error("write steps in requests a second or times the recording's rate, such as 50,100 or 1x,2x,5x");
      // As in `1,000`, which would be two steps.
      if (/^\s*0\d/.test(step))
        throw new Error('write numbers with no thousands separator, since a comma divides the steps');
      return { amount: Number(amount), isMultiple: unit !== undefined && unit !== '/s' };
    });
}

function reportFile(value: string): string {
  if (!/\.(?:json|html?|md)$/i.test(value)) throw new Error('end the name with .html, .md or .json');
  return value;
}

export const LOAD = {
  loadRates: optional(
    {
      flag: 'rate',
      value: 'STEP,…',
      commands,
      help: "requests a second, or times the recording's rate, as in 1x,2x,5x",
    },
    rates,
  ),
  findLimit: toggle({ flag: 'find-limit', commands, help: 'raise the rate until a step fails, and narrow it down' }),
  loadDuration: single(
    { flag: 'duration', value: 'DURATION', default: '30s', commands, help: 'how long each step is measured' },
    duration,
  ),
  maxFailures: single(
    { flag: 'max-failures', value: 'SHARE', default: '1%', commands, help: 'the most failures in a step that passes' },
    share,
  ),
  maxLatency: single(
    { flag: 'max-latency', value: 'DURATION', default: '1s', commands, help: 'the longest 95th percentile in one' },
    duration,
  ),
  loadReports: list(
    { flag: 'report', value: 'FILE', commands, help: 'write the steps to a .html, .md or .json file' },
    reportFile,
  ),
};
