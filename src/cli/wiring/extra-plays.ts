import { answersAlike, spentOn, tallyOfPair } from '../../analysis/cost/cost-tally.ts';
import { type RouteTally, type Tally, tallyOfRoute } from '../../analysis/report/tally/tally.ts';
import { Prerequisites } from '../../analysis/sessions/prerequisites.ts';
import type { OutputConfig } from '../../config/config.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Loss } from '../../core/observe/counters.ts';
import { type Intake, Receipt } from '../../core/pipeline/admission.ts';
import { type Exchange, exchangeWeight } from '../../core/pipeline/exchange.ts';
import type { Answer } from '../../core/pipeline/output.ts';
import { isStream, mayBeLongPoll } from '../../core/pipeline/turns.ts';

/** One exchange whose cost is wanted at one mirror. */
interface Timed {
  readonly id: string;
  readonly route: RouteTally;
  /** What both sides gave the first time. */
  readonly status: number;
}

/** Plays clones of the sessions that reach some routes, and tallies only what those routes cost. */
export class ExtraPlays {
  readonly #prerequisites: Prerequisites;
  readonly #exchanges: readonly Exchange[];
  readonly #outputs: readonly OutputConfig[];
  readonly #onTally: (more: Tally) => void;
  /** By output, for the one exchange that is under way. */
  readonly #results = new Map<string, Answer | Loss>();
  #laps = 0;

  private constructor(
    prerequisites: Prerequisites,
    exchanges: readonly Exchange[],
    outputs: readonly OutputConfig[],
    onTally: (more: Tally) => void,
  ) {
    this.#prerequisites = prerequisites;
    this.#exchanges = exchanges;
    this.#outputs = outputs;
    this.#onTally = onTally;
  }

  /** Reads the recording for what these routes need, and once more to keep just that. */
  static async prepare(
    routes: readonly RouteTally[],
    reread: () => AsyncIterable<Exchange>,
    outputs: readonly OutputConfig[],
    onTally: (more: Tally) => void,
  ): Promise<ExtraPlays> {
    const timed = new Set(timedOn(routes).map(({ id }) => id));
    const prerequisites = await Prerequisites.read(reread(), timed);
    const needed = prerequisites.of([...timed]);
    const exchanges: Exchange[] = [];
    let bytes = 0;
    for await (const exchange of reread()) {
      if (!needed.delete(exchange.id)) continue;
      if (timed.has(exchange.id) || !(isStream(exchange) || mayBeLongPoll(exchange))) exchanges.push(exchange);
      bytes += exchangeWeight(exchange);
      if (needed.size === 0 || bytes > LIMITS.replayedBytes) break;
    }
    return new ExtraPlays(prerequisites, exchanges, outputs, onTally);
  }

  noteResult(output: string, result: Answer | Loss): void {
    this.#results.set(output, result);
  }

  /** Each lap is new users. */
  async playLap(
    routes: readonly RouteTally[],
    intake: Intake,
    signal: AbortSignal,
  ): Promise<{ played: number; pairs: number }> {
    const timed = timedOn(routes);
    const needed = this.#prerequisites.of(timed.map(({ id }) => id));
    const lap = ++this.#laps;
    const figures = { played: 0, pairs: 0 };
    for (const exchange of this.#exchanges.filter(({ id }) => needed.has(id))) {
      if (signal.aborted) break;
      this.#results.clear();
      await play({ ...exchange, lap }, intake);
      figures.played++;
      for (const each of timed) if (each.id === exchange.id && this.#tally(each)) figures.pairs++;
    }
    return figures;
  }

  /** A request that is turned down the second time, as a repeated write may be, says nothing of its route. */
  #tally({ route: { output, route }, status }: Timed): boolean {
    const mirror = this.#results.get(output);
    if (typeof mirror !== 'object' || mirror.response.status !== status || mirror.body === 'cut') return false;
    const { baselines = [] } = this.#outputs.find(({ name }) => name === output) ?? {};
    const results = baselines.map((name) => this.#results.get(name));
    const [old, second] = answersAlike(mirror, results).map(spentOn);
    if (old) this.#onTally(tallyOfRoute(output, route, { costs: tallyOfPair(spentOn(mirror), old, second) }));
    return old !== undefined;
  }
}

function timedOn(routes: readonly RouteTally[]): Timed[] {
  return routes.flatMap((route) => route.timedExchanges?.map(([id, status]) => ({ id, route, status })) ?? []);
}

/** Resolves when every copy of it has ended. */
function play(exchange: Exchange, intake: Intake): Promise<unknown> {
  return new Promise((resolve) => {
    const receipt = new Receipt(resolve);
    intake.admit(exchange.request, receipt)?.deliver(exchange);
    receipt.release();
  });
}
