import { JSONParser, TokenType } from '@streamparser/json';
import type { Json, JsonObject } from '../../../core/content/json-tree.ts';
import { messageOf } from '../../../core/errors.ts';
import { KB, LIMITS, SECOND } from '../../../core/limits.ts';
import { idMaker, toNanoseconds } from '../../../core/pipeline/exchange.ts';
import type { OnDamage } from '../damage.ts';
import { checkedUtf8 } from '../utf8.ts';
import { type HarEntry, type LeftOut, readEntry } from './entry.ts';
import { PageFinder } from './pages.ts';
import { type SideFiles, TooLargeError } from './side-files.ts';
import { objectAt } from './values.ts';
import { HAR_CREATOR } from './write.ts';

export interface HarListeners {
  readonly onLeftOut: (reason: LeftOut) => void;
  readonly onDamage: OnDamage;
}

export interface Har {
  /** The name of the tool that saved it. */
  readonly creator: string;
  /** Of every host, in the order that they began. */
  readonly entries: readonly HarEntry[];
  /** One for each page that was open. */
  readonly pageHosts: readonly string[];
}

const END_OF_1970: bigint = BigInt(365 * 24 * 60 * 60) * toNanoseconds(SECOND);
const MICROSECOND = 1000n;

/** Throws when the text is not HAR. */
export async function readHar(
  chunks: AsyncIterable<Buffer>,
  sideFiles: SideFiles,
  listeners: HarListeners,
  nextId: () => string = idMaker(),
): Promise<Har> {
  const entries: HarEntry[] = [];
  const pages = new PageFinder();
  let creator = '';
  let count = 0;
  /** Since the last entry that could be read. */
  let tokens = 0;

  function addEntry(entry: JsonObject): void {
    try {
      pages.addEntry(entry);
      const read = readEntry(entry, nextId(), { isOurs: creator === HAR_CREATOR, sideFiles });
      if (typeof read === 'string') listeners.onLeftOut(read);
      else entries.push(read);
      tokens = 0;
    } catch (error) {
      if (error instanceof TooLargeError) throw error;
      listeners.onDamage(count, messageOf(error));
    }
    count++;
  }

  // An entry at a time, so that only the messages are held, and not the file's text as well.
  const parser = new JSONParser({
    paths: ['$.log.entries.*', '$.log.pages.*', '$.log.creator.name'],
    keepStack: false,
    stringBufferSize: 64 * KB,
  });
  let depth = 0;
  parser.onToken = ({ token }): void => {
    if (token === TokenType.LEFT_BRACE || token === TokenType.LEFT_BRACKET) depth++;
    else if (token === TokenType.RIGHT_BRACE || token === TokenType.RIGHT_BRACKET) depth--;
    if (depth > LIMITS.harDepth)
      throw new TooLargeError(`it is nested over ${LIMITS.harDepth} deep, after ${count} entries`);
    if (++tokens > LIMITS.harTokens)
      throw new TooLargeError(
        `it has over ${LIMITS.harTokens} pieces of JSON with no usable entry, after ${count} entries`,
      );
  };
  parser.onValue = ({ value, stack }): void => {
    const within = stack.at(-1)?.key;
    if (within === 'creator') creator = typeof value === 'string' ? value : '';
    else if (within === 'pages') pages.addPage(objectAt(value as Json));
    else addEntry(objectAt(value as Json));
  };
  const refuseByte = (place: string): Error =>
    new Error(`${place}, after ${count} entries, is not UTF-8. Save or convert the file as UTF-8`);
  for await (const chunk of checkedUtf8(chunks, refuseByte)) {
    try {
      parser.write(chunk);
    } catch (error) {
      // The parser's own message would quote the file.
      throw error instanceof TooLargeError ? error : new Error(`it is not valid JSON after ${count} entries`);
    }
  }
  if (!parser.isEnded) throw new Error(`it is cut short after ${count} entries`);
  if (count === 0) throw new Error('it is JSON, but has no entries under "log", as HAR does');
  const dated = withRealDates(entries).sort((a, b) => Number(a.exchange.nanoseconds - b.exchange.nanoseconds));
  return { creator, entries: dated, pageHosts: pages.hosts };
}

/** Safari dates a redirected request in 1970. It goes just before the entry that follows it in the file. */
function withRealDates(entries: HarEntry[]): HarEntry[] {
  const last = entries.findLast(({ exchange }) => exchange.nanoseconds > END_OF_1970);
  if (!last) return entries;
  let next = last.exchange.nanoseconds + BigInt(entries.length) * MICROSECOND;
  const dated = entries.toReversed().map((entry) => {
    const isReal = entry.exchange.nanoseconds > END_OF_1970;
    next = isReal ? entry.exchange.nanoseconds : next - MICROSECOND;
    return isReal ? entry : { ...entry, exchange: { ...entry.exchange, nanoseconds: next, latencyMs: undefined } };
  });
  return dated.reverse();
}
