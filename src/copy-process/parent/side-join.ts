import { isAssetPath } from '../../analysis/report/gate/exchange-class.ts';
import { pathOf } from '../../core/http/serialize.ts';
import { LIMITS, SECOND } from '../../core/limits.ts';
import type { Loss } from '../../core/observe/counters.ts';
import type { Exchange } from '../../core/pipeline/exchange.ts';
import { type Answer, type Copy, type Output, passingOn } from '../../core/pipeline/output.ts';
import type { SourceMode } from '../../core/pipeline/source-mode.ts';
import { Waiters } from '../../core/pipeline/waiters.ts';
import { resultWeight } from './answer-size.ts';

/** An output whose answers are joined. */
export interface JoinedSide {
  readonly output: string;
  /** The outputs that it is compared with. A baseline has none. */
  readonly baselines: readonly string[];
}

export interface JoinedAnswer {
  readonly side: JoinedSide;
  readonly copy: Copy;
  readonly result: Answer | Loss;
}

export interface JoinOptions<Answered> {
  readonly shareBytes: number;
  readonly source: SourceMode;
  /** Gets each answer of a mirror once, with that of each of its baselines, or undefined for one that gave none. */
  readonly compare: (mirror: Answered, baselines: (Answered | undefined)[]) => void;
}

/** One exchange, for as long as it has copies under way. */
interface Entry<Answered> {
  readonly exchange: Exchange;
  /** The side of each copy that has not ended. */
  readonly underWay: JoinedSide[];
  /** The mirrors' answers that wait for a baseline's. */
  mirrors: Answered[];
  baselines: Answered[];
  hasGivenUp: boolean;
}

/** Brings the answers of any number of sides together, in whatever order they come. It holds up nothing but comparing. */
export class SideJoin<Answered extends JoinedAnswer> {
  readonly #options: JoinOptions<Answered>;
  readonly #entries = new Map<Exchange, Entry<Answered>>();
  /** The entries that hold an answer, oldest first. */
  readonly #holding = new Map<Entry<Answered>, { readonly since: number; readonly bytes: number }>();
  readonly #waiters = new Waiters();
  #heldBytes = 0;
  #mostWaitMs: number = LIMITS.baselineWaitMs;
  #sweeper: NodeJS.Timeout | undefined;

  constructor(options: JoinOptions<Answered>) {
    this.#options = options;
  }

  get heldBytes(): number {
    return this.#heldBytes;
  }

  /** The output to stand before `next`. It sees every copy end, also one that a rule leaves out. */
  before(next: Output, side: JoinedSide): Output {
    return {
      ...passingOn(next),
      leavesOut: (exchange, clone) => next.leavesOut?.(exchange, clone) ?? false,
      missed: (exchange, clone) => next.missed?.(exchange, clone),
      send: (copy) => next.send(copy.clone ? copy : this.#watched(copy, side)),
      flushNow: () => {
        this.#mostWaitMs = LIMITS.baselineLastWaitMs;
        next.flushNow?.();
      },
    };
  }

  add(answered: Answered): void {
    const entry = this.#entries.get(answered.copy.original) ?? newEntry(answered.copy.original);
    if (answered.side.baselines.length > 0) entry.mirrors.push(answered);
    else if (!entry.hasGivenUp && !answerOf(answered.side.output, entry)) entry.baselines.push(answered);
    this.#advance(entry);
    // A replay waits instead, so that its verdict does not depend on which side is quicker.
    if (!this.#options.source.dropsWhenFull || this.#holding.size === 0) return;
    this.#sweeper ??= setInterval(() => this.#sweep(), SECOND / 4);
    this.#sweep();
  }

  ready(): Promise<void> | undefined {
    return this.#waiters.until(() => this.#heldBytes < this.#options.shareBytes);
  }

  #watched(copy: Copy, side: JoinedSide): Copy {
    const { original } = copy;
    const entry = this.#entries.get(original) ?? newEntry(original);
    this.#entries.set(original, entry);
    entry.underWay.push(side);
    let hasEnded = false;
    const end = (loss?: Loss): void => {
      if (hasEnded) return;
      hasEnded = true;
      entry.underWay.splice(entry.underWay.indexOf(side), 1);
      this.#advance(entry);
      if (entry.underWay.length === 0) this.#entries.delete(original);
      copy.end(loss);
    };
    return { exchange: copy.exchange, original, begin: () => copy.begin(), end };
  }

  /** Compares each mirror's answer that has nothing left to wait for, and lets go of what nothing needs. */
  #advance(entry: Entry<Answered>): void {
    const isAwaited = (output: string): boolean =>
      !entry.hasGivenUp && !answerOf(output, entry) && entry.underWay.some((side) => side.output === output);
    const ready = entry.mirrors.filter(({ side }) => !side.baselines.some(isAwaited));
    entry.mirrors = entry.mirrors.filter((mirror) => !ready.includes(mirror));
    for (const mirror of ready) {
      const baselines = mirror.side.baselines.map((output) => answerOf(output, entry));
      this.#options.compare(mirror, baselines);
    }
    const open = [...entry.underWay, ...entry.mirrors.map(({ side }) => side)];
    entry.baselines = entry.baselines.filter(({ side }) =>
      open.some(({ baselines }) => baselines.includes(side.output)),
    );
    this.#account(entry);
  }

  #account(entry: Entry<Answered>): void {
    const held = this.#holding.get(entry);
    const answers = [...entry.mirrors, ...entry.baselines];
    // The exchange itself counts against the side that has yet to answer it.
    const bytes = answers.reduce((sum, { result }) => sum + resultWeight(result), 0);
    this.#heldBytes += bytes - (held?.bytes ?? 0);
    if (answers.length > 0) this.#holding.set(entry, { since: held?.since ?? performance.now(), bytes });
    else this.#holding.delete(entry);
    this.#waiters.recheck();
  }

  /** Gives up on the oldest, while they are too old or hold too much. Their mirrors are judged without a baseline. */
  #sweep(): void {
    const isFull = (): boolean => this.#heldBytes > this.#options.shareBytes;
    // A page needs its baseline more than a script or an image does.
    for (const entry of this.#holding.keys()) {
      if (!isFull()) break;
      if (isAssetPath(pathOf(entry.exchange.request))) this.#giveUp(entry);
    }
    const longAgo = performance.now() - this.#mostWaitMs;
    for (const [entry, { since }] of this.#holding) {
      if (since > longAgo && !isFull()) return;
      this.#giveUp(entry);
    }
    clearInterval(this.#sweeper);
    this.#sweeper = undefined;
  }

  #giveUp(entry: Entry<Answered>): void {
    entry.hasGivenUp = true;
    entry.baselines = [];
    this.#advance(entry);
  }
}

function newEntry<Answered>(exchange: Exchange): Entry<Answered> {
  return { exchange, underWay: [], mirrors: [], baselines: [], hasGivenUp: false };
}

function answerOf<Answered extends JoinedAnswer>(output: string, { baselines }: Entry<Answered>): Answered | undefined {
  return baselines.find(({ side }) => side.output === output);
}
