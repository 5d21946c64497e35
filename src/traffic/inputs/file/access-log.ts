import { isSafeMethod } from '../../../core/http/message.ts';
import { LIMITS, MB, SECOND } from '../../../core/limits.ts';
import { isWantedHost } from '../../../core/net/address.ts';
import type { UsableRequest } from '../../formats/logs/logged-request.ts';
import { LogParser } from '../../formats/logs/parser.ts';
import { inYearNear } from '../../formats/logs/times.ts';
import { linesOf } from './lines.ts';
import type { Batches, Listeners } from './merge.ts';
import { badRecording, type OpenedFile } from './open.ts';
import { OpenSeconds } from './open-seconds.ts';

/** What the objects of one request cost, besides its line. */
const REQUEST_OVERHEAD_BYTES = 400;
const NO_TIME = 'some lines have no usable time, so they are sent a millisecond apart. --rate sets another pace';
/** A line may be this far behind the others, for a request that took long. */
const LATE_SECONDS = 600;
const OUT_OF_ORDER =
  'some lines are much older than those before them, and are played where they stand. Sort the log by time';
const TOO_LARGE_TO_TURN = `its newest line comes first, and over ${LIMITS.reversedLogBytes / MB} MB cannot be turned round in memory. Export it oldest first, or reverse its lines with tac`;

/** Yields the safe requests of an access log, each second's spread evenly over it. */
export async function* readAccessLog(
  { file, chunks, nextId }: OpenedFile,
  host: string | undefined,
  listeners: Listeners,
): Batches {
  const seconds = new OpenSeconds(nextId);
  let parser: LogParser | undefined;
  let latestMs = Date.now();
  let junkBytes = 0;
  async function* upToJunk(): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) {
      junkBytes += chunk.length;
      if (junkBytes > LIMITS.logJunkBytes) return;
      yield chunk;
    }
  }
  for await (const lines of linesOf(file, upToJunk())) {
    if (!lines) {
      if (!seconds.isFalling) yield* seconds.close('all');
      yield [];
      continue;
    }
    parser ??= new LogParser(lines);
    for (const line of lines) {
      const logged = parser.parse(line);
      if (logged) junkBytes = 0;
      if (!isWanted(logged, host, listeners)) continue;
      if (!logged.time) listeners.onNote(NO_TIME);
      let time = logged.time ?? { ms: latestMs + 1, isWholeSecond: false };
      if (time.lacksYear) time = inYearNear(time, latestMs);
      latestMs = time.ms;
      seconds.add({ logged, time, bytes: line.length + REQUEST_OVERHEAD_BYTES });
      if (time.ms < (seconds.closed - LATE_SECONDS) * SECOND) listeners.onWarning(OUT_OF_ORDER);
      if (seconds.isFull) yield* seconds.close('oldest');
    }
    if (seconds.bytes > LIMITS.reversedLogBytes) throw badRecording(file, TOO_LARGE_TO_TURN);
  }
  yield* seconds.close('all');
  if (junkBytes > LIMITS.logJunkBytes)
    throw badRecording(file, `over ${LIMITS.logJunkBytes} bytes of it in a row hold no request, so it is given up`);
}

/** Counts the lines that are not. */
function isWanted(
  logged: UsableRequest | undefined,
  host: string | undefined,
  { onLeftOut, onWarning }: Listeners,
): logged is UsableRequest {
  if (logged && host !== undefined && logged.host === undefined)
    onWarning(`--input-host ${host} cannot apply to lines that name no host, so all such lines are used`);
  if (!logged) onLeftOut('not_a_request');
  else if (host !== undefined && logged.host !== undefined && !isWantedHost(logged.host, host)) onLeftOut('other_host');
  else if (!isSafeMethod(logged.method)) onLeftOut('not_safe');
  else return true;
  return false;
}
