import type { Report } from '../../analysis/report/report.ts';
import type { Source } from '../../config/inputs/source.ts';
import { SECOND } from '../../core/limits.ts';
import { type Counters, totals } from '../../core/observe/counters.ts';
import type { Log } from '../../core/observe/log.ts';
import { showLive } from '../terminal.ts';
import type { Publisher } from './publisher.ts';

const BAR_CHARACTERS = 24;

/** On a terminal, shows how far a replay has come. Returns the function that takes that away. */
export function showProgress(
  log: Log,
  run: { readonly sources: readonly Source[]; readonly outputs: readonly Counters[] },
  verdict: Publisher | undefined,
  lastPhase: () => string | undefined,
): () => void {
  const startedAt = performance.now();
  let report: Report | undefined;
  return showLive(log, () => {
    void verdict?.report().then((latest) => {
      report = latest;
    });
    const { sources, outputs } = run;
    const share = sources.length === 1 ? sources[0]?.progress?.() : undefined;
    return [
      lastPhase() ?? timeLine(share, performance.now() - startedAt),
      ...outputs.map((counters) => outputLine(counters, report)),
    ];
  });
}

function clock(ms: number): string {
  const seconds = Math.round(ms / SECOND);
  return `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, '0')}`;
}

function timeLine(share: number | undefined, elapsedMs: number): string {
  if (!share) return `${clock(elapsedMs)} so far`;
  const bar = '#'.repeat(Math.floor(share * BAR_CHARACTERS)).padEnd(BAR_CHARACTERS, '.');
  return `[${bar}] ${Math.floor(share * 100)}%, ${clock(elapsedMs)} so far, about ${clock(elapsedMs / share - elapsedMs)} left`;
}

function outputLine(counters: Counters, report: Report | undefined): string {
  const { sent, failed, skipped, pending } = totals(counters);
  const verdict = report?.outputs.find(({ output }) => output === counters.output);
  return `${counters.output}: ${sent} sent, ${failed} failed, ${skipped} skipped, ${pending} under way${verdict ? `, ${verdict.different} of ${verdict.compared} differ` : ''}`;
}
