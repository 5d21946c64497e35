import { COMMAND_ROUTE, type Tally, tallyOfRoute } from '../../analysis/report/tally/tally.ts';
import type { OutputConfig } from '../../config/config.ts';
import { SECOND } from '../../core/limits.ts';
import type { ProcessMeter } from '../../proxy/process/meter.ts';

const LEAST_STEP_MS = 500;
/** A long run is sampled more and more seldom, so an hour gives about 500 samples. */
const STEP_SHARE = 1 / 100;

/** Samples the memory of mirrors and their baselines. Only an answer prompts it, so idle time looks like no steady state. */
export class MemoryWatch {
  readonly #mirrors: readonly OutputConfig[];
  readonly #meters: ReadonlyMap<string, ProcessMeter>;
  readonly #onTally: (more: Tally) => void;
  #startedAt: number | undefined;
  #dueAt = 0;

  constructor(
    mirrors: readonly OutputConfig[],
    meters: ReadonlyMap<string, ProcessMeter>,
    onTally: (more: Tally) => void,
  ) {
    this.#mirrors = mirrors;
    this.#meters = meters;
    this.#onTally = onTally;
  }

  sampleIfDue(): void {
    if (performance.now() >= this.#dueAt) void this.sample();
  }

  async sample(): Promise<void> {
    const now = performance.now();
    this.#startedAt ??= now;
    const elapsedMs = now - this.#startedAt;
    this.#dueAt = now + Math.max(LEAST_STEP_MS, elapsedMs * STEP_SHARE);
    const seconds = Math.round((elapsedMs / SECOND) * 10) / 10;
    for (const { name, baselines } of this.#mirrors) {
      const readings = [name, ...baselines].map(async (side) => (await this.#meters.get(side)?.memoryBytes()) ?? 0);
      const [mirror = 0, ...others] = await Promise.all(readings);
      const baseline = Math.max(...others);
      if (mirror > 0 && baseline > 0)
        this.#onTally(tallyOfRoute(name, COMMAND_ROUTE, { memory: [[seconds, baseline, mirror]] }));
    }
  }
}
