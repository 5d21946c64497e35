import { sum } from '../core/helpers/numbers.ts';
import { isServerError } from '../core/http/status.ts';
import { LIMITS, SECOND } from '../core/limits.ts';
import { type Counters, type InputFigures, totals } from '../core/observe/counters.ts';

export interface OutputSample extends ReturnType<typeof totals> {
  /** Its answers with a 5xx. */
  readonly errors: number;
  readonly atMirror: number;
}

export interface Sample {
  /** Since 1970. */
  readonly seconds: number;
  /** The entries that wait in a stream. */
  readonly lag: number;
  readonly outputs: readonly OutputSample[];
}

/** Keeps the last minutes' counts, so that a page has them as soon as it opens. */
export function keepHistory(outputs: () => readonly Counters[], inputs: readonly InputFigures[]): readonly Sample[] {
  const samples: Sample[] = [];
  const take = (): void => {
    const lag = sum(inputs.map(({ figures }) => figures.lag ?? 0));
    if (samples.push({ seconds: Date.now() / SECOND, lag, outputs: outputs().map(sampleOf) }) > LIMITS.historySeconds)
      samples.shift();
  };
  take();
  setInterval(take, SECOND).unref();
  return samples;
}

function sampleOf(counters: Counters): OutputSample {
  const errors = Object.entries(counters.statuses).map(([code, count]) => (isServerError(Number(code)) ? count : 0));
  return { errors: sum(errors), atMirror: counters.atMirror, ...totals(counters) };
}
