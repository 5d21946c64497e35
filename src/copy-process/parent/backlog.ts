import { generalPath } from '../../analysis/diff/words/general-path.ts';
import type { Handover } from '../../analysis/sessions/settings.ts';
import { cookiesOf, setCookiesOf } from '../../core/content/cookies.ts';
import { cacheOf } from '../../core/helpers/cache.ts';
import { rememberingLast } from '../../core/helpers/memo.ts';
import { isSafeMethod } from '../../core/http/message.ts';
import { pathOf } from '../../core/http/serialize.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Exchange } from '../../core/pipeline/exchange.ts';
import type { JoinedSide } from './side-join.ts';

/** How full a followed output is when it leaves out each of these. Its sessions' writes get the rest of the room. */
const LEAVES_OUT = { spareReads: 0.5, newSessions: 0.65, allReads: 0.8 } as const;
/** Further clones are not compared, so they make way first. */
const CLONES_EARLIER = 0.25;

/**
 * Leaves live copies out before anything has been spent on them, so that all that are followed are also compared.
 * A mirror and its baseline leave out the same ones.
 */
export class Backlog {
  readonly #sides = new Map<JoinedSide, () => number>();
  readonly #spareRoutes = cacheOf<string, boolean>(LIMITS.comparedRoutes);
  readonly #comparingFill: () => number;
  /** By output, as they were before the first one took this exchange. */
  readonly #fillsAt = rememberingLast((_: Exchange) => this.#fills());
  #leftOutAt = Number.NEGATIVE_INFINITY;

  /** A fill is the share of some room that is in use. */
  constructor(comparingFill: () => number) {
    this.#comparingFill = comparingFill;
  }

  add(side: JoinedSide, fill: () => number): void {
    this.#sides.set(side, fill);
  }

  noteSpare(route: string, isSpare: boolean): void {
    this.#spareRoutes.set(route, isSpare);
  }

  leavesOut(output: string, exchange: Exchange, clone: number): boolean {
    const fill = this.#fillFor(output, exchange, clone);
    if (fill < LEAVES_OUT.spareReads || !isSafeMethod(exchange.request.method)) return false;
    if (fill < LEAVES_OUT.allReads && !this.#isSpare(exchange)) return false;
    this.#leftOutAt = performance.now();
    return true;
  }

  handoverOf(output: string, exchange: Exchange, clone: number): Handover {
    return {
      clone,
      isBehind: this.#fillFor(output, exchange, clone) >= LEAVES_OUT.newSessions,
      followsLeftOutReads: performance.now() - this.#leftOutAt < LIMITS.leftOutReadMs,
    };
  }

  #fillFor(output: string, exchange: Exchange, clone: number): number {
    return (this.#fillsAt(exchange).get(output) ?? 0) + (clone > 0 ? CLONES_EARLIER : 0);
  }

  /** A mirror's copies wait in its own room, in its baselines', or for comparing. A baseline takes what any of its mirrors does. */
  #fills(): Map<string, number> {
    const sides = [...this.#sides];
    const fills = new Map<string, number>();
    for (const [mirror] of sides) {
      if (sides.some(([{ baselines }]) => baselines.includes(mirror.output))) continue;
      const group = sides.filter(([side]) => side === mirror || mirror.baselines.includes(side.output));
      const fill = this.#comparingFill() + Math.max(...group.map(([, fillOf]) => fillOf()));
      for (const [{ output }] of group) fills.set(output, Math.min(fill, fills.get(output) ?? fill));
    }
    return fills;
  }

  /** A cookie that the request lacks may begin a session. */
  #isSpare({ request, response }: Exchange): boolean {
    if (!this.#spareRoutes.get(generalPath(pathOf(request).slice(0, LIMITS.pathCharacters)))) return false;
    const set = response?.message ? setCookiesOf(response.message) : [];
    return set.every(({ name }) => cookiesOf(request).some((sent) => sent.name === name));
  }
}
