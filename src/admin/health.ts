import { counted } from '../core/helpers/numbers.ts';
import type { Counters } from '../core/observe/counters.ts';
import type { OutputSample, Sample } from './history.ts';

export interface Health {
  readonly state: 'healthy' | 'idle' | 'behind' | 'losing copies' | 'failing' | 'answering with errors' | 'down';
  /** How much is waiting, and for whom. */
  readonly waiting?: string | undefined;
}

/** An old failure does not stay red. */
const RECENT_SAMPLES = 10;
/** Copies are waiting, and not merely under way, once a second's worth has been there for this many samples. */
const STANDING_SAMPLES = 3;

/** Of the output at one position, in `outputs` and in each sample. */
export function healthOf(position: number, outputs: readonly Counters[], history: readonly Sample[]): Health {
  const own = history.slice(-RECENT_SAMPLES).flatMap((sample) => sample.outputs[position] ?? []);
  const [first, last] = [own[0], own.at(-1)];
  if (!first || !last) return { state: 'idle' };
  const recent = (name: keyof OutputSample): number => last[name] - first[name];
  const lost = recent('failed') + recent('dropped');
  const lag = history.at(-1)?.lag ?? 0;
  const queue = [
    last.pending > 0 && `${last.pending.toLocaleString('en')} ${last.pending === 1 ? 'copy' : 'copies'}`,
    lag > 0 && `${counted(lag, 'request')} in the stream`,
  ]
    .filter(Boolean)
    .join(' and ');
  if (outputs[position]?.isDown)
    return { state: 'down', waiting: queue ? `Waiting for it to come back: ${queue}.` : undefined };

  const perSecond = recent('sent') / Math.max(1, own.length - 1);
  const isBehind = hasStood(history, (sample) => (sample.outputs[position]?.pending ?? 0) + sample.lag > perSecond);
  const waiting = isBehind ? `Waiting for ${slowOne(position, outputs, history)}: ${queue}.` : undefined;
  if (lost > 0) return { state: recent('sent') > 0 ? 'losing copies' : 'failing', waiting };
  if (recent('errors') * 2 > recent('sent')) return { state: 'answering with errors', waiting };
  if (isBehind) return { state: 'behind', waiting };
  return { state: recent('sent') > 0 ? 'healthy' : 'idle' };
}

function hasStood(history: readonly Sample[], holds: (sample: Sample) => boolean): boolean {
  return history.length >= STANDING_SAMPLES && history.slice(-STANDING_SAMPLES).every(holds);
}

function slowOne(position: number, outputs: readonly Counters[], history: readonly Sample[]): string {
  const isBusy = (at: number): boolean => hasStood(history, (sample) => (sample.outputs[at]?.atMirror ?? 0) > 0);
  if (isBusy(position)) return 'this mirror, which is slow';
  const other = outputs.find((_, at) => isBusy(at));
  return other
    ? `${other.output}, which is ${other.isDown ? 'down' : 'slow'}`
    : "Traffic Duplicator's own work, or a limit that you set";
}
