import type { Report, Run } from '../../analysis/report/report.ts';
import { type Config, inputOf, isCompared } from '../../config/config.ts';
import type { Source, SourceAccount } from '../../config/inputs/source.ts';
import { counted, sum } from '../../core/helpers/numbers.ts';
import { SECOND } from '../../core/limits.ts';
import { type Counters, LOSSES, type Loss, totals } from '../../core/observe/counters.ts';
import type { RunAccount } from './publisher.ts';

/** The ends of a copy that nobody has asked for. */
const NOT_SENT: readonly Loss[] = [
  'failed_unreachable',
  'failed_write',
  'failed_internal',
  'dropped_down',
  'dropped_disk',
  'dropped_memory',
  'dropped_queue',
];

const LEAST_LAG_MS = 500;
const LEAST_LAG_SHARE = 0.02;

/** How far a replay has come, and what has gone wrong with it, whatever the mirror answers. */
export class ReplayRun {
  sources: readonly Source[] = [];
  outputs: readonly Counters[] = [];
  migrations: Report['migrations'];
  readonly #config: Config;
  readonly #faults: string[] = [];
  #begunAt = performance.now();
  #playedAt: number | undefined;
  #hasEnded = false;
  #isDrained = false;
  #hasComparedCalls = false;
  #hasComparedRows = false;
  #hasLostSessions = false;

  constructor(config: Config) {
    this.#config = config;
  }

  /** From its first request to its last answer, or until now. */
  get playedMs(): number {
    return (this.#playedAt ?? performance.now()) - this.#begunAt;
  }

  begin(): void {
    this.#begunAt = performance.now();
  }

  notePlayed(): void {
    this.#playedAt = performance.now();
  }

  /** Every copy has ended, and the calls and rows have been compared, with these faults. */
  noteDrained(callFaults: readonly string[], rowFaults: readonly string[]): void {
    this.#isDrained = true;
    this.#hasComparedCalls = callFaults.length === 0;
    this.#hasComparedRows = rowFaults.length === 0;
    this.#faults.push(...callFaults, ...rowFaults);
  }

  noteFault(fault: string): void {
    this.#faults.push(fault);
  }

  /** The copy process has died, which held them. */
  noteSessionsLost(): void {
    this.#hasLostSessions = true;
  }

  /** `stoppedBy` is what has ended it from outside, if anything has. */
  end(stoppedBy: string | undefined): void {
    this.#hasEnded = true;
    if (stoppedBy && this.#state() === 'cut short')
      this.#faults.push(`${stoppedBy} cut the replay short, so the gate cannot pass`);
  }

  account(): RunAccount {
    const run = {
      input: inputOf(this.#config),
      state: this.#state(),
      calls: this.#calls(),
      rows: this.#rows(),
      comparesCosts: this.#config.settings.compareCost === undefined ? undefined : (true as const),
      unsentWrites: sum(this.#accounts().map(({ unsentWrites = 0 }) => unsentWrites)) || undefined,
    };
    const faults = this.#hasEnded
      ? [...this.failures(), ...this.#baselineFaults(), ...this.#sessionFaults(), ...this.#faults]
      : [];
    return {
      run,
      faults,
      migrations: this.migrations,
      waiting: sum(this.#accounts().map(({ waiting = 0 }) => waiting)),
    };
  }

  /** Says by how much it fell behind its pace, where that matters. */
  lag(): string | undefined {
    const behindMs = Math.max(0, ...this.#accounts().map((account) => account.behindMs ?? 0));
    if (behindMs < Math.max(LEAST_LAG_MS, this.playedMs * LEAST_LAG_SHARE)) return undefined;
    return `the replay fell ${(behindMs / SECOND).toFixed(1)} s behind its pace, and its latencies leave that wait out. For a load test, use traffic-duplicator load`;
  }

  /** What fails a replay even with no gate. Without its baseline, a mirror can still be judged. */
  failures(): string[] {
    const needed = this.outputs.filter((counters) => !this.#isBaseline(counters));
    const neverReached = this.#config.settings.inputFiles.length > 0 ? needed.filter(wasNeverReached) : [];
    const lost = Math.max(0, ...needed.map(({ losses }) => losses.dropped_middleware ?? 0));
    return [
      ...this.#accounts().flatMap(({ fault }) => fault ?? []),
      ...neverReached.map(({ output }) => `the output ${output} could not be reached at all`),
      ...(lost > 0 ? [`${lost} copies were lost, because the middleware died or did not answer`] : []),
    ];
  }

  /** What a replay of files has not sent, besides its `failures`. `signal` is the one that came, if one did. */
  unsent(signal: string | undefined): string[] {
    if (inputOf(this.#config) !== 'files') return [];
    const isHalfDone = signal !== undefined && !this.#config.settings.fileLoop && this.#state() === 'cut short';
    const reached = this.outputs.filter((counters) => !this.#isBaseline(counters) && !wasNeverReached(counters));
    // Where answers are compared, a damaged request counts against coverage.
    const accounts = this.#config.outputs.some(isCompared) ? [] : this.#accounts();
    const damaged = sum(accounts.map(({ damagedRequests = 0 }) => damagedRequests));
    return [
      ...(damaged > 0 ? [`${counted(damaged, 'recorded request')} could not be read, as named above`] : []),
      ...(isHalfDone ? [`${signal} stopped the replay, so the rest of the recording was not sent`] : []),
      ...reached.flatMap((counters) => this.#unsentTo(counters)),
    ];
  }

  #unsentTo({ output, losses }: Counters): string[] {
    // Where answers are compared, a connection that broke is a finding.
    const hasVerdict = this.#config.outputs.some((own) => own.name === output && isCompared(own));
    return [...NOT_SENT, ...(hasVerdict ? [] : (['failed_closed'] as const))].flatMap((loss) => {
      const count = losses[loss] ?? 0;
      return count > 0 ? `${counted(count, 'request')} did not get through to ${output}: ${LOSSES[loss]}` : [];
    });
  }

  #accounts(): SourceAccount[] {
    return this.sources.map((source) => source.account?.() ?? {});
  }

  #state(): Run['state'] {
    if (!this.#hasEnded) return 'running';
    if (inputOf(this.#config) === 'endless') return 'whole';
    return this.#isDrained && this.#accounts().every(({ isPlayed }) => isPlayed) ? 'whole' : 'cut short';
  }

  #calls(): Run['calls'] {
    const { settings, outputs } = this.#config;
    if (!settings.isolate) return undefined;
    if (!outputs.some(({ baselines }) => baselines.length > 0)) return 'listed';
    return this.#hasComparedCalls ? 'compared' : 'awaited';
  }

  #rows(): Run['rows'] {
    const { settings, outputs } = this.#config;
    if (!settings.database || !outputs.some(({ baselines }) => baselines.length > 0)) return undefined;
    return this.#hasComparedRows ? 'compared' : 'awaited';
  }

  /** A baseline that has missed a write has other data than the mirror from then on. */
  #baselineFaults(): string[] {
    const baselines = inputOf(this.#config) === 'files' ? this.outputs.filter((own) => this.#isBaseline(own)) : [];
    return baselines.flatMap((counters) => {
      const { failed_unreachable = 0, failed_internal = 0 } = counters.losses;
      const missed = failed_unreachable + failed_internal + totals(counters).dropped;
      return missed > 0 ? `the baseline ${counters.output} was away for ${counted(missed, 'request')}` : [];
    });
  }

  /** After such a loss, an exchange with no session is no longer the recording's doing. */
  #sessionFaults(): string[] {
    const hasCost = inputOf(this.#config) === 'files' && this.outputs.some(({ sessions }) => sessions?.no_session);
    return this.#hasLostSessions && hasCost ? ['the copy process died, and sessions were lost with it'] : [];
  }

  #isBaseline({ output }: Counters): boolean {
    return this.#config.outputs.some(({ name, destination }) => name === output && destination.role === 'baseline');
  }
}

function wasNeverReached(counters: Counters): boolean {
  const { sent, failed, dropped } = totals(counters);
  return sent === 0 && failed + dropped > (counters.losses.failed_write ?? 0);
}

/** A command may crash a moment after its last answer, as when a job that it has begun fails. */
export function mayYetCrash({ outputs }: Config): boolean {
  return outputs.some((output) => isCompared(output) && output.destination.command !== undefined);
}
