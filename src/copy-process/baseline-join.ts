import { pathOf } from '../http/serialize.ts';
import { LIMITS, SECOND } from '../limits.ts';
import type { Loss } from '../observe/counters.ts';
import type { Exchange } from '../pipeline/exchange.ts';
import { exchangeWeight } from '../pipeline/exchange.ts';
import type { Answer, Copy, Output } from '../pipeline/output.ts';
import { passingOn } from '../pipeline/output.ts';
import { Waiters } from '../pipeline/waiters.ts';
import { isAssetPath } from '../report/exchange-class.ts';
import { resultWeight } from './answer-size.ts';

export interface JoinOptions<Side> {
  readonly shareBytes: number;
  readonly sourceWaits: boolean;
  /** Gets each answer of a mirror once, with the baseline's if there is one. */
  readonly compare: (mirror: Side, baseline: Side | undefined) => void;
}

type Role = 'mirror' | 'baseline';

interface Answered {
  readonly copy: Copy;
  readonly result: Answer | Loss;
}

/** One exchange, for as long as it has copies under way. */
interface Entry<Side> {
  readonly isAsset: boolean;
  readonly copies: Record<Role, number>;
  readonly waiting: Side[];
  baseline: Side | undefined;
  hasGivenUp: boolean;
}

/** Brings the answers of one baseline and of its mirrors together, whichever comes first. It holds up nothing but comparing. */
export class BaselineJoin<Side extends Answered> {
  readonly #options: JoinOptions<Side>;
  readonly #entries = new Map<Exchange, Entry<Side>>();
  /** The entries that hold an answer, oldest first. */
  readonly #holding = new Map<Entry<Side>, { readonly since: number; bytes: number }>();
  readonly #waiters = new Waiters();
  #heldBytes = 0;
  #mostWaitMs: number = LIMITS.baselineWaitMs;
  #sweeper: NodeJS.Timeout | undefined;

  constructor(options: JoinOptions<Side>) {
    this.#options = options;
  }

  /** The output to stand before `next`. It sees every copy end, also one that a rule leaves out. */
  before(next: Output, role: Role): Output {
    return {
      ...passingOn(next),
      missed: (exchange) => next.missed?.(exchange),
      send: (copy) => next.send(this.#watched(copy, role)),
      flushNow: () => {
        this.#mostWaitMs = LIMITS.baselineLastWaitMs;
        next.flushNow?.();
      },
    };
  }

  mirrorAnswered(side: Side): void {
    const entry = this.#entries.get(side.copy.original);
    if (!entry || entry.baseline || entry.hasGivenUp || entry.copies.baseline === 0)
      return this.#options.compare(side, entry?.baseline);
    entry.waiting.push(side);
    this.#hold(entry, exchangeWeight(side.copy.original) + resultWeight(side.result));
  }

  baselineAnswered(side: Side): void {
    const entry = this.#entries.get(side.copy.original);
    if (!entry || entry.baseline || entry.hasGivenUp) return;
    entry.baseline = side;
    this.#compareWaiting(entry);
    if (entry.copies.mirror > 0) this.#hold(entry, resultWeight(side.result));
  }

  ready(): Promise<void> | undefined {
    return this.#waiters.until(() => this.#heldBytes < this.#options.shareBytes);
  }

  #watched(copy: Copy, role: Role): Copy {
    const { original } = copy;
    const entry = this.#entries.get(original) ?? {
      isAsset: isAssetPath(pathOf(original.request)),
      copies: { mirror: 0, baseline: 0 },
      waiting: [],
      baseline: undefined,
      hasGivenUp: false,
    };
    this.#entries.set(original, entry);
    entry.copies[role]++;
    let hasEnded = false;
    const end = (loss?: Loss): void => {
      if (hasEnded) return;
      hasEnded = true;
      entry.copies[role]--;
      if (entry.copies.baseline === 0) this.#compareWaiting(entry);
      if (entry.copies.mirror === 0 && entry.waiting.length === 0) this.#release(entry);
      if (entry.copies.mirror + entry.copies.baseline === 0) this.#entries.delete(original);
      copy.end(loss);
    };
    return { exchange: copy.exchange, original, begin: () => copy.begin(), end };
  }

  #compareWaiting(entry: Entry<Side>): void {
    if (entry.waiting.length === 0) return;
    this.#release(entry);
    for (const side of entry.waiting.splice(0)) this.#options.compare(side, entry.baseline);
  }

  #hold(entry: Entry<Side>, bytes: number): void {
    const held = this.#holding.get(entry) ?? { since: performance.now(), bytes: 0 };
    this.#holding.set(entry, held);
    held.bytes += bytes;
    this.#heldBytes += bytes;
    // A replay waits instead, so that its verdict does not depend on which side is quicker.
    if (this.#options.sourceWaits) return;
    this.#sweeper ??= setInterval(() => this.#sweep(), SECOND / 4);
    this.#sweep();
  }

  #release(entry: Entry<Side>): void {
    this.#heldBytes -= this.#holding.get(entry)?.bytes ?? 0;
    this.#holding.delete(entry);
    this.#waiters.recheck();
  }

  /** Gives up on the oldest, while they are too old or hold too much. Their mirrors are judged without the baseline. */
  #sweep(): void {
    const isFull = (): boolean => this.#heldBytes > this.#options.shareBytes;
    // A page needs its baseline more than a script or an image does.
    for (const entry of this.#holding.keys()) {
      if (!isFull()) break;
      if (entry.isAsset) this.#giveUp(entry);
    }
    const longAgo = performance.now() - this.#mostWaitMs;
    for (const [entry, { since }] of this.#holding) {
      if (since > longAgo && !isFull()) return;
      this.#giveUp(entry);
    }
    clearInterval(this.#sweeper);
    this.#sweeper = undefined;
  }

  #giveUp(entry: Entry<Side>): void {
    entry.hasGivenUp = true;
    entry.baseline = undefined;
    this.#compareWaiting(entry);
    this.#release(entry);
  }
}
