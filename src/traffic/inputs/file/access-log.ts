import { addToGroup } from '../../../core/helpers/groups.ts';
import { isSafeMethod } from '../../../core/http/message.ts';
import { LIMITS, SECOND } from '../../../core/limits.ts';
import { isWantedHost } from '../../../core/net/address.ts';
import { type GorRecord, toRecords } from '../../formats/gor/record.ts';
import { toExchange, type UsableRequest } from '../../formats/logs/logged-request.ts';
import { LogParser } from '../../formats/logs/parser.ts';
import { inYearNear, type LogTime } from '../../formats/logs/times.ts';
import { linesOf } from './lines.ts';
import type { Batches, Listeners } from './merge.ts';
import { badRecording, type OpenedFile } from './open.ts';

interface Waiting {
  readonly logged: UsableRequest;
  readonly time: LogTime;
  readonly bytes: number;
}

// A log is written as answers end, so a second's lines lie among those of the next ones.
const OPEN_SECONDS = 3;
const BATCH_ENTRIES = 256;
/** What the objects of one request cost, besides its line. */
const REQUEST_OVERHEAD_BYTES = 400;
const NO_TIME = 'some lines have no usable time, so they are sent a millisecond apart. --rate sets another pace';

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
  for await (const lines of linesOf(upToJunk())) {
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
      while (seconds.isFull) yield* seconds.closeOldest();
    }
  }
  while (!seconds.isEmpty) yield* seconds.closeOldest();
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

/** The requests of the last few seconds, held until it is known how many each second has. */
class OpenSeconds {
  readonly #seconds = new Map<number, Waiting[]>();
  readonly #nextId: () => string;
  #bytes = 0;

  constructor(nextId: () => string) {
    this.#nextId = nextId;
  }

  get isEmpty(): boolean {
    return this.#seconds.size === 0;
  }

  get isFull(): boolean {
    return this.#seconds.size > OPEN_SECONDS || this.#bytes > LIMITS.readAheadBytes;
  }

  add(waiting: Waiting): void {
    const second = Math.floor(waiting.time.ms / SECOND);
    addToGroup(this.#seconds, second, waiting);
    this.#bytes += waiting.bytes;
  }

  *closeOldest(): Generator<GorRecord[]> {
    const second = Math.min(...this.#seconds.keys());
    const requests = this.#seconds.get(second) ?? [];
    this.#seconds.delete(second);
    const stepMs = SECOND / requests.length;
    for (let from = 0; requests.length > 0; from += BATCH_ENTRIES) {
      yield requests.splice(0, BATCH_ENTRIES).flatMap(({ logged, time, bytes }, at) => {
        this.#bytes -= bytes;
        const ms = time.isWholeSecond ? time.ms + (from + at) * stepMs : time.ms;
        return toRecords(toExchange(logged, this.#nextId(), ms));
      });
    }
  }
}
