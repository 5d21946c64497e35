import { isEventStream, isSafeMethod } from '../../http/message.ts';
import { LIMITS, SECOND } from '../../limits.ts';
import type { Exchange } from '../../pipeline/exchange.ts';
import { toMilliseconds, toNanoseconds } from '../../pipeline/exchange.ts';
import { NEVER, type SendSlot } from './schedule.ts';

/** Live traffic cannot wait for long. A stream is live while its worker keeps up. */
export type SourceKind = 'live' | 'stream' | 'files';

// An entry that is older than this comes from a backlog, and is replayed like a file.
const BACKLOG_MS = 10 * SECOND;

/** When an exchange was at the app, and how long its copy may wait for its turn. */
export function slotTimesOf(
  exchange: Exchange,
  source: SourceKind,
): Pick<SendSlot, 'start' | 'end' | 'othersDeadline' | 'ownDeadline'> {
  const { nanoseconds, latencyMs = 0 } = exchange;
  const start = toMilliseconds(nanoseconds);
  const now = performance.now();
  const isLive = source === 'live' || (source === 'stream' && Date.now() - start < BACKLOG_MS);
  return {
    // A stamp in whole milliseconds was cut short, and may seem to overlap the exchange before.
    start: nanoseconds % toNanoseconds(1) === 0n ? start + 1 : start,
    end: isEndless(exchange) ? NEVER : start + latencyMs,
    othersDeadline: isLive ? now + LIMITS.otherSessionsWaitMs : NEVER,
    ownDeadline: source === 'live' ? now + LIMITS.ownSessionWaitMs : NEVER,
  };
}

/** An event stream stays open beside all that follows it. */
function isEndless({ request, response, responseHead }: Exchange): boolean {
  const head = response ?? responseHead;
  return isSafeMethod(request.method) && head !== undefined && isEventStream(head);
}
