import { addToGroup } from '../../../core/helpers/groups.ts';
import { LIMITS, SECOND } from '../../../core/limits.ts';
import { type GorRecord, toRecords } from '../../formats/gor/record.ts';
import { toExchange, type UsableRequest } from '../../formats/logs/logged-request.ts';
import type { LogTime } from '../../formats/logs/times.ts';

interface Waiting {
  readonly logged: UsableRequest;
  readonly time: LogTime;
  readonly bytes: number;
}

// A log is written as answers end, so a second's lines lie among those of the next ones.
const OPEN_SECONDS = 3;
const BATCH_ENTRIES = 256;

/** The requests of a log's last few seconds, held until it is known how many each second has. */
export class OpenSeconds {
  bytes = 0;
  /** The latest second that has been closed. */
  closed = Number.NEGATIVE_INFINITY;
  readonly #seconds = new Map<number, Waiting[]>();
  readonly #nextId: () => string;
  #firstMs: number | undefined;
  #lastMs = 0;

  constructor(nextId: () => string) {
    this.#nextId = nextId;
  }

  /** The log seems to have its newest line first, so all of it is held. */
  get isFalling(): boolean {
    return this.closed === Number.NEGATIVE_INFINITY && this.#lastMs < (this.#firstMs ?? 0);
  }

  add(waiting: Waiting): void {
    this.#firstMs ??= waiting.time.ms;
    this.#lastMs = waiting.time.ms;
    addToGroup(this.#seconds, Math.floor(waiting.time.ms / SECOND), waiting);
    this.bytes += waiting.bytes;
  }

  get isFull(): boolean {
    return !this.isFalling && (this.#seconds.size > OPEN_SECONDS || this.bytes > LIMITS.readAheadBytes);
  }

  /** Closes the oldest seconds, until it is no longer full, or else all of them. */
  *close(which: 'oldest' | 'all'): Generator<GorRecord[]> {
    const { isFalling } = this;
    for (const second of [...this.#seconds.keys()].sort((a, b) => a - b)) {
      if (which === 'oldest' && !this.isFull) return;
      const requests = this.#seconds.get(second) ?? [];
      this.#seconds.delete(second);
      this.closed = Math.max(this.closed, second);
      yield* this.#spread(isFalling ? requests.reverse() : requests);
    }
  }

  *#spread(requests: Waiting[]): Generator<GorRecord[]> {
    const stepMs = SECOND / requests.length;
    for (let from = 0; requests.length > 0; from += BATCH_ENTRIES) {
      yield requests.splice(0, BATCH_ENTRIES).flatMap(({ logged, time, bytes }, at) => {
        this.bytes -= bytes;
        const ms = time.isWholeSecond ? time.ms + (from + at) * stepMs : time.ms;
        return toRecords(toExchange(logged, this.#nextId(), ms));
      });
    }
  }
}
