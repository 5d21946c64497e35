import { weightOf } from '../../../core/http/message.ts';
import { LIMITS } from '../../../core/limits.ts';
import type { Exchange } from '../../../core/pipeline/exchange.ts';
import { APP_RESPONSE, type GorRecord, REQUEST, toExchange, withResponse } from '../../formats/gor/record.ts';

interface Slot {
  exchange: Exchange;
  bytes: number;
  /** How many lulls there had been when it was read. */
  readonly lulls: number;
}

/** At a pipe's `lull`, only an answer is still waited for. At the `end`, nothing is. */
type Moment = 'reading' | 'lull' | 'end';

export interface ReorderOptions {
  /** How many requests to hold back, in case an earlier one follows. */
  readonly depth: number;
  readonly mostBytes: number;
  readonly wantsResponses: boolean;
}

/** Records are only roughly in order. This reads ahead, sorts the requests by time, and gives each its response. */
export class ReorderBuffer {
  readonly #options: ReorderOptions;
  readonly #slots: Slot[] = [];
  readonly #unanswered = new Map<string, Slot>();
  /** Responses that came before their requests, oldest first. */
  readonly #early = new Map<string, GorRecord>();
  #bytes = 0;
  #earlyBytes = 0;
  #lulls = 0;

  constructor(options: ReorderOptions) {
    this.#options = options;
  }

  add(record: GorRecord): void {
    if (record.type === REQUEST) this.#addRequest(record);
    else if (record.type === APP_RESPONSE && this.#options.wantsResponses) this.#addResponse(record);
  }

  /** The exchanges that have enough read ahead of them. */
  takeReady(moment: Moment): Exchange[] {
    if (moment === 'lull') this.#lulls++;
    const ready: Exchange[] = [];
    for (let next = this.#take(moment); next; next = this.#take(moment)) ready.push(next);
    return ready;
  }

  #take(moment: Moment): Exchange | undefined {
    const { depth, mostBytes, wantsResponses } = this.#options;
    const first = this.#slots[0];
    if (!first) return undefined;
    const hasWaited = (this.#lulls - first.lulls) * LIMITS.pipeLullMs >= LIMITS.pipeAnswerMs;
    const isWhole = !wantsResponses || first.exchange.response !== undefined || hasWaited;
    const isSettled = isWhole && (this.#slots.length > depth || moment === 'lull');
    const isFull = this.#bytes > mostBytes && this.#slots.length > 1;
    if (moment !== 'end' && !isSettled && !isFull) return undefined;
    this.#slots.shift();
    this.#bytes -= first.bytes;
    if (wantsResponses && this.#unanswered.get(first.exchange.id) === first) this.#unanswered.delete(first.exchange.id);
    return first.exchange;
  }

  #addRequest(record: GorRecord): void {
    const slot = { exchange: toExchange(record), bytes: weightOf(record.message), lulls: this.#lulls };
    let at = this.#slots.length;
    while (at > 0 && (this.#slots[at - 1] as Slot).exchange.nanoseconds > record.nanoseconds) at--;
    if (at === this.#slots.length) this.#slots.push(slot);
    else this.#slots.splice(at, 0, slot);
    this.#bytes += slot.bytes;
    if (!this.#options.wantsResponses) return;
    this.#unanswered.set(record.id, slot);
    const response = this.#takeEarly(record.id);
    if (response) this.#addResponse(response);
  }

  #addResponse(record: GorRecord): void {
    const slot = this.#unanswered.get(record.id);
    const bytes = weightOf(record.message);
    if (slot) {
      this.#unanswered.delete(record.id);
      slot.exchange = withResponse(slot.exchange, record);
      slot.bytes += bytes;
      this.#bytes += bytes;
      return;
    }
    this.#takeEarly(record.id);
    this.#early.set(record.id, record);
    this.#earlyBytes += bytes;
    for (const id of this.#early.keys()) {
      if (this.#earlyBytes <= this.#options.mostBytes) break;
      this.#takeEarly(id);
    }
  }

  #takeEarly(id: string): GorRecord | undefined {
    const record = this.#early.get(id);
    if (record && this.#early.delete(id)) this.#earlyBytes -= weightOf(record.message);
    return record;
  }
}
