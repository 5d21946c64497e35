import { isTurnedAway } from '../analysis/sessions/doubts/refusals.ts';
import { countdown } from '../core/helpers/time.ts';
import { LIMITS } from '../core/limits.ts';
import type { Loss } from '../core/observe/counters.ts';
import { addCounts } from '../core/observe/latency.ts';
import type { Answer } from '../core/pipeline/output.ts';
import type { Line, Visit } from './recording.ts';
import type { Target } from './target.ts';

export interface FirstPlaying {
  readonly meanMs: number;
  /** For each credential that was given before the recording began: whether this target turns it away. */
  readonly isRefused: ReadonlyMap<string, boolean>;
  /** By route and kind, without those of refused sessions. */
  readonly failures: Readonly<Record<string, number>>;
}

/** More of one route's lone reads would teach nothing. */
const LONE_READS_PER_ROUTE = 3;

/** Plays the recording once, in order and one request at a time. That warms the target, and shows which answers matter. */
export async function playFirst(target: Target, visits: readonly Visit[], signal: AbortSignal): Promise<FirstPlaying> {
  const timeLeft = countdown(LIMITS.firstPlayingMs);
  const isRefused = new Map<string, boolean>();
  const failed: [Line, string][] = [];
  let [count, totalMs] = [0, 0];
  for (const line of linesWorthPlaying(visits)) {
    if (signal.aborted || timeLeft() === 0) break;
    const [failure, result] = await new Promise<[string | undefined, Answer | Loss]>((resolve) =>
      target.send(line, target.firstPlayer, (...outcome) => resolve(outcome)),
    );
    if (failure) failed.push([line, failure]);
    if (typeof result === 'string') continue;
    count++;
    totalMs += result.ms;
    const { stranger, exchange } = line;
    const recorded = exchange.response?.message;
    if (stranger === undefined || !recorded || isRefused.get(stranger)) continue;
    isRefused.set(stranger, failure !== undefined && isTurnedAway(recorded, result.response));
  }
  const failures: Record<string, number> = {};
  const refused = new Set(visits.filter((visit) => visit.some(({ stranger = '' }) => isRefused.get(stranger))).flat());
  for (const [line, failure] of failed)
    if (!refused.has(line)) addCounts(failures, { [`${line.route}: ${failure}`]: 1 });
  return { meanMs: totalMs / Math.max(1, count), isRefused, failures };
}

function linesWorthPlaying(visits: readonly Visit[]): Line[] {
  const counts = new Map<string, number>();
  const isWorthIt = ([line, next]: Visit): boolean => {
    if (!line || next || line.readPath === undefined || line.isNeeded) return true;
    const key = `${line.route} ${line.stranger}`;
    counts.set(key, (counts.get(key) ?? 0) + 1);
    return (counts.get(key) as number) <= LONE_READS_PER_ROUTE;
  };
  return visits
    .filter(isWorthIt)
    .flat()
    .sort((a, b) => a.start - b.start);
}

/** The credentials that every target turns away. One that was not tried goes with most of those that were. */
export function refusedStrangers(visits: readonly Visit[], playings: readonly FirstPlaying[]): Set<string> {
  const strangers = [...new Set(visits.flatMap((visit) => visit.flatMap(({ stranger }) => stranger ?? [])))];
  const tests = playings.map(({ isRefused }) => {
    const areMost = [...isRefused.values()].filter(Boolean).length * 2 > isRefused.size;
    return (stranger: string): boolean => isRefused.get(stranger) ?? areMost;
  });
  return new Set(strangers.filter((stranger) => tests.every((isRefused) => isRefused(stranger))));
}
