import { MEMORY } from '../../analysis/diff/difference.ts';
import type { RouteTally } from '../../analysis/report/tally/tally.ts';
import type { Config, OutputConfig } from '../../config/config.ts';
import type { Source } from '../../config/inputs/source.ts';
import { counted } from '../../core/helpers/numbers.ts';
import { countdown } from '../../core/helpers/time.ts';
import { SECOND } from '../../core/limits.ts';
import type { Loss } from '../../core/observe/counters.ts';
import type { Log } from '../../core/observe/log.ts';
import type { Answer } from '../../core/pipeline/output.ts';
import { ProcessMeter } from '../../proxy/process/meter.ts';
import { hasProcFolder } from '../../proxy/process/process-table.ts';
import type { Copying } from './copying.ts';
import { ExtraPlays } from './extra-plays.ts';
import { MemoryWatch } from './memory-watch.ts';
import type { Publisher } from './publisher.ts';
import { comparedOf } from './results.ts';

const PIPE_NOTE = 'a pipe cannot be read again, so no route gets extra plays. Save it to a file first';

/** The part of a replay that --compare-cost adds: meters on the commands, and extra plays for what is undecided. */
export class Costs {
  readonly #config: Config;
  readonly #verdict: Publisher;
  readonly #log: Log;
  readonly #meters = new Map<string, ProcessMeter>();
  readonly #memory: MemoryWatch;
  #plays: ExtraPlays | undefined;
  #progress: (() => string) | undefined;

  constructor(config: Config, verdict: Publisher, log: Log) {
    this.#config = config;
    this.#verdict = verdict;
    this.#log = log;
    const mirrors = config.outputs.filter(
      ({ baselines, settings }) => baselines.length > 0 && !settings.compareIgnores.includes(MEMORY),
    );
    this.#memory = new MemoryWatch(mirrors, this.#meters, (more) => verdict.findings.add(more));
  }

  readonly meterFor = (output: OutputConfig): ProcessMeter | undefined => {
    if (output.destination.command !== undefined && comparedOf(output).isJoined && hasProcFolder())
      this.#meters.set(output.name, new ProcessMeter());
    return this.#meters.get(output.name);
  };

  readonly noteResult = (output: string, result: Answer | Loss): void => {
    this.#memory.sampleIfDue();
    this.#plays?.noteResult(output, result);
  };

  /** For a terminal, during the extra plays. */
  progress(): string | undefined {
    return this.#progress?.();
  }

  /** For when answers, calls and rows have been compared. Plays on until all is decided, or the time is over. */
  async decide(copying: Copying, reread: Source['reread'], stopSignal: AbortSignal): Promise<void> {
    const { settings, outputs } = this.#config;
    await this.#memory.sample();
    let open = await this.#undecided();
    if (open.routes.length === 0 || settings.compareCostTime === 0) return;
    if (!reread) return this.#log.event('note', { message: PIPE_NOTE });

    const timeLeft = countdown(settings.compareCostTime);
    const signal = AbortSignal.any([stopSignal, AbortSignal.timeout(Math.ceil(settings.compareCostTime))]);
    this.#progress = () =>
      `Playing ${counted(open.routes.length, 'route')} again for the costs, for at most ${Math.ceil(timeLeft() / SECOND)} s more`;
    this.#log.event('extra-plays', { routes: open.routes.length, message: 'their costs are undecided so far' });
    await copying.beginExtraPlays();
    const { findings } = this.#verdict;
    this.#plays = await ExtraPlays.prepare(open.routes, reread, outputs, (more) => findings.add(more));
    while (open.routes.length > 0 && !signal.aborted) {
      const { played, pairs } = await this.#plays.playLap(open.routes, copying.intake, signal);
      if (played === 0 || (pairs === 0 && !open.hasMemory)) return;
      open = await this.#undecided();
    }
  }

  /** The routes to play. Memory belongs to no route, so all of them are played for it. */
  async #undecided(): Promise<{ routes: RouteTally[]; hasMemory: boolean }> {
    const { routes, outputs } = await this.#verdict.report();
    const hasMemory = outputs.some(({ memory }) => memory?.verdict === 'undecided');
    const open = routes.filter(({ cost }) => cost === 'undecided' || (hasMemory && cost));
    const keys = new Set(open.map(({ output, route }) => `${output} ${route}`));
    const tallies = this.#verdict.findings.routes.filter(({ output, route }) => keys.has(`${output} ${route}`));
    return { routes: tallies, hasMemory };
  }
}
