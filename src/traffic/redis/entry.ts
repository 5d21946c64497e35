import type { Exchange } from '../../core/pipeline/exchange.ts';
import { parseLoneRecord } from '../formats/gor/lone-record.ts';
import { APP_RESPONSE, REQUEST, toExchange, withResponse } from '../formats/gor/record.ts';

/** An entry has the fields `version`, `request` and perhaps `response`. The last two are .gor records with no separator. */
export const ENTRY_VERSION = '1';

export interface Entry {
  readonly id: string;
  /** Names and values in turn. */
  readonly fields: readonly Buffer[];
  /** Another worker has held it, and may have sent it. */
  readonly isRepeat: boolean;
}

/** Throws when the entry is malformed, or of a later version. */
export function decodeEntry({ fields }: Entry): Exchange {
  const field = (name: string): Buffer | undefined => {
    const at = fields.findIndex((bytes, index) => index % 2 === 0 && bytes.toString('latin1') === name);
    return at < 0 ? undefined : fields[at + 1];
  };
  if (field('version')?.toString() !== ENTRY_VERSION) throw new Error(`its version is not ${ENTRY_VERSION}`);
  const [request, response] = [field('request'), field('response')].map((bytes) => bytes && parseLoneRecord(bytes));
  if (request?.type !== REQUEST || (response && response.type !== APP_RESPONSE))
    throw new Error('it holds no request, or a wrong record');
  return response ? withResponse(toExchange(request), response) : toExchange(request);
}

/** Counts all the entries ever appended, also when the stream itself is evicted. The braces keep it in the stream's slot. */
export function addedKey(stream: string): string {
  return `{${stream}}:added`;
}
