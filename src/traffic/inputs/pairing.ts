import { weightOf } from '../../core/http/message.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Admission, Intake, Receipt } from '../../core/pipeline/admission.ts';
import type { Exchange } from '../../core/pipeline/exchange.ts';
import { MemoryBudget, type MemoryHolder } from '../../core/pipeline/memory-budget.ts';
import { APP_RESPONSE, type GorRecord, REQUEST, toExchange, withResponse } from '../formats/gor/record.ts';

/** Half of an exchange, waiting for the other. */
interface Half extends MemoryHolder {
  readonly since: number;
  readonly response?: GorRecord;
  complete?(response: GorRecord): void;
}

const SWEEP_MS = 100;

/** Feeds the pipeline from records that arrive one by one, in any order. */
export class Pairing {
  readonly #intake: Intake;
  readonly #budget: MemoryBudget;
  /** Oldest first. */
  readonly #halves = new Map<string, Half>();
  #sweeper: NodeJS.Timeout | undefined;

  constructor(intake: Intake, capacityBytes: number) {
    this.#intake = intake;
    this.#budget = new MemoryBudget(capacityBytes);
  }

  get isEmpty(): boolean {
    return this.#halves.size === 0;
  }

  /** `mayBeAnswered` is false when no response can follow, so none is waited for. A record does not say its `lap`. */
  add(record: GorRecord, receipt?: Receipt, mayBeAnswered = true, lap?: number): void {
    const other = this.#halves.get(record.id);
    if (record.type === REQUEST) {
      other?.evict();
      this.#addRequest(
        lap ? { ...toExchange(record), lap } : toExchange(record),
        other?.response,
        receipt,
        mayBeAnswered,
      );
    } else if (record.type === APP_RESPONSE && other) {
      other.complete?.(record);
    } else if (record.type === APP_RESPONSE) {
      this.#hold(record.id, weightOf(record.message), {
        since: performance.now(),
        response: record,
        evict: () => this.#forget(record.id),
      });
    }
  }

  /** Delivers the requests that still wait, without their responses. */
  flush(): void {
    for (const half of this.#halves.values()) half.evict();
  }

  #addRequest(
    exchange: Exchange,
    response: GorRecord | undefined,
    receipt: Receipt | undefined,
    mayBeAnswered: boolean,
  ): void {
    const admission: Admission | undefined = this.#intake.admit(exchange.request, receipt);
    if (!admission) return;
    if (response) return admission.deliver(withResponse(exchange, response));
    if (!admission.wantsResponse || !mayBeAnswered) return admission.deliver(exchange);
    admission.deliverRequest(exchange);
    receipt?.hold();
    const deliver = (whole: Exchange): void => {
      this.#forget(exchange.id);
      admission.deliver(whole);
      receipt?.release();
    };
    this.#hold(exchange.id, weightOf(exchange.request), {
      since: performance.now(),
      complete: (record) => deliver(withResponse(exchange, record)),
      evict: () => deliver(exchange),
    });
  }

  #hold(id: string, bytes: number, half: Half): void {
    this.#halves.set(id, half);
    this.#sweeper ??= setInterval(() => this.#sweep(), SWEEP_MS);
    this.#budget.hold(half, bytes);
  }

  #forget(id: string): void {
    const half = this.#halves.get(id);
    this.#halves.delete(id);
    if (half) this.#budget.hold(half, 0);
  }

  #sweep(): void {
    for (const half of this.#halves.values()) {
      if (performance.now() - half.since < LIMITS.responseWaitMs) return;
      half.evict();
    }
    clearInterval(this.#sweeper);
    this.#sweeper = undefined;
  }
}
