import { SECOND } from '../core/limits.ts';
import type { ProcessMeter } from '../proxy/process/meter.ts';
import type { Crowd } from './crowd.ts';
import { toThreeDigits } from './figures.ts';
import type { Moment } from './report.ts';

/** Notes each second how a step is going. */
export class Moments {
  readonly all: Moment[] = [];
  readonly #crowd: Crowd;
  readonly #meter: ProcessMeter | undefined;
  readonly #origin: number;
  #last = { at: performance.now(), cpuMs: 0 };
  #timer: NodeJS.Timeout | undefined;

  constructor(crowd: Crowd, meter: ProcessMeter | undefined, origin: number) {
    this.#crowd = crowd;
    this.#meter = meter;
    this.#origin = origin;
  }

  async start(): Promise<void> {
    this.#last = { at: performance.now(), cpuMs: (await this.#meter?.cpuMs()) ?? 0 };
    this.#timer = setInterval(() => this.#note(), SECOND);
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  since(time: number): Moment[] {
    return this.all.filter(({ seconds }) => seconds > (time - this.#origin) / SECOND);
  }

  async #note(): Promise<void> {
    const at = performance.now();
    const { count, failureRate, latencyMs } = this.#crowd.takeRecent().figures();
    const users = this.#crowd.size;
    const cpuMs = await this.#meter?.cpuMs();
    const elapsedMs = at - this.#last.at;
    const cpu = cpuMs === undefined ? undefined : toThreeDigits((cpuMs - this.#last.cpuMs) / elapsedMs);
    this.#last = { at, cpuMs: cpuMs ?? 0 };
    const rate = (count * SECOND) / elapsedMs;
    this.all.push({
      seconds: Math.round((at - this.#origin) / 100) / 10,
      rate: toThreeDigits(rate),
      failures: toThreeDigits(rate * failureRate),
      p95Ms: latencyMs?.p95 ?? null,
      users,
      cpu,
      memoryBytes: await this.#meter?.memoryBytes(),
    });
  }
}
