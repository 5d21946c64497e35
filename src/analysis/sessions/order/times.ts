import { isEventStream, isSafeMethod } from '../../../core/http/message.ts';
import { LIMITS, SECOND } from '../../../core/limits.ts';
import { type Exchange, toMilliseconds, toNanoseconds } from '../../../core/pipeline/exchange.ts';
import type { SourceMode } from '../../../core/pipeline/source-mode.ts';
import { NEVER } from '../records/row.ts';
import type { SendSlot } from './schedule.ts';

// An entry that is older than this comes from a backlog, and is replayed like a file.
const BACKLOG_MS = 10 * SECOND;

/** Less than the time between the starts of a request and of one that uses its answer. */
export const INSTANT_MS = 0.001;

/** The pause between two laps of a loop. */
const LAP_GAP = toNanoseconds(SECOND);

/** Puts exchanges on one line of time. */
export class Timeline {
  #latest = 0n;
  #lapLength: bigint | undefined;
  #lastStamp: bigint | undefined;
  #ties = 0;

  /** A loop repeats its stamps, so each lap is moved behind the one before. */
  stampOf({ nanoseconds, lap = 0 }: Exchange): bigint {
    if (lap === 0 && nanoseconds > this.#latest) this.#latest = nanoseconds;
    if (lap > 0) this.#lapLength ??= this.#latest - nanoseconds + LAP_GAP;
    return nanoseconds + BigInt(lap) * (this.#lapLength ?? 0n);
  }

  /** Those with one stamp, as in a file of whole milliseconds, began in the order given. */
  startOf(stamp: bigint): number {
    this.#ties = stamp === this.#lastStamp ? this.#ties + 1 : 0;
    this.#lastStamp = stamp;
    // Equal stamps are spaced two instants apart, which leaves room for the instant before each.
    return toMilliseconds(stamp) + this.#ties * 2 * INSTANT_MS;
  }
}

/** When an exchange was at the app, and how long its copy may wait for its turn. `now` is by the schedule's clock. */
export function slotTimesOf(
  exchange: Exchange,
  stamp: bigint,
  source: SourceMode['kind'],
  now: number,
): Pick<SendSlot, 'start' | 'end' | 'othersDeadline' | 'ownDeadline'> {
  const { latencyMs = 0 } = exchange;
  const start = toMilliseconds(stamp);
  const isLive = source === 'live' || (source === 'stream' && Date.now() - start < BACKLOG_MS);
  return {
    // A stamp in whole milliseconds was cut short, and may seem to overlap the exchange before.
    start: stamp % toNanoseconds(1) === 0n ? start + 1 : start,
    end: isEndless(exchange) ? NEVER : start + latencyMs,
    othersDeadline: isLive ? now + LIMITS.otherSessionsWaitMs : NEVER,
    ownDeadline: source === 'live' ? now + LIMITS.ownSessionWaitMs : NEVER,
  };
}

/** An event stream stays open beside all that follows it. */
function isEndless({ request, response }: Exchange): boolean {
  const head = response?.message;
  return isSafeMethod(request.method) && head !== undefined && isEventStream(head);
}
