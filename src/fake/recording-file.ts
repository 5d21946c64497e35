import { promisify } from 'node:util';
import zlib from 'node:zlib';
import { fromExchanges, toExchanges } from '../formats/conversations.ts';
import { encodeRecording } from '../formats/gob/recording.ts';
import { encodeExchange, joinRecords } from '../formats/gor/record.ts';
import { withSeparatorsSplit } from '../formats/gor/separators.ts';
import type { TrafficLog } from '../formats/recording.ts';
import { writeWholeFile } from '../formats/whole-file.ts';
import {
  badRecording,
  limited,
  NGREP_IS_LOSSY,
  openRecording,
  readGorRecords,
  readWholeRecording,
} from '../inputs/file/open.ts';
import { ReorderBuffer } from '../inputs/file/reorder-buffer.ts';
import { LIMITS } from '../limits.ts';
import type { Exchange } from '../pipeline/exchange.ts';

export interface ReadLogOptions {
  /** Gets what the reader should know: that a format is lossy. */
  readonly onWarning?: (message: string) => void;
}

const gzip = promisify(zlib.gzip);

/** Reads a .gzob file, .gor records or ngrep text, told apart by content. A fake must be whole, so damage is an error. */
export async function readLog(file: string, { onWarning }: ReadLogOptions = {}): Promise<TrafficLog> {
  const opened = await openRecording(file);
  if (opened.format === 'ngrep') onWarning?.(NGREP_IS_LOSSY);
  if (opened.format !== 'gor') return readWholeRecording(opened);

  const reorder = new ReorderBuffer({
    depth: Number.POSITIVE_INFINITY,
    mostBytes: Number.POSITIVE_INFINITY,
    wantsResponses: true,
  });
  const refuse = (offset: number, problem: string): never => {
    throw badRecording(
      file,
      `the record at offset ${offset} is damaged: ${problem}. "replay --output-file" makes a copy without it`,
    );
  };
  for await (const batch of readGorRecords(
    { ...opened, chunks: limited(opened) },
    LIMITS.wholeRecordingBytes,
    refuse,
  )) {
    for (const record of batch) reorder.add(record);
  }
  const exchanges: Exchange[] = [];
  for (let next = reorder.take(true); next; next = reorder.take(true)) exchanges.push(next);
  if (exchanges.length === 0) throw badRecording(file, 'it holds no requests');
  return fromExchanges(exchanges);
}

/** Writes .gor records if the name ends in .gor or .gor.gz, and otherwise a .gzob log. Never leaves half a file. */
export async function writeLog(file: string, recording: TrafficLog): Promise<void> {
  const bytes = /\.gor(?:\.gz)?$/i.test(file)
    ? joinRecords(
        await Promise.all(toExchanges(recording, Date.now()).flatMap(encodeExchange).map(withSeparatorsSplit)),
      )
    : encodeRecording(recording);
  await writeWholeFile(file, /\.gor$/i.test(file) ? bytes : await gzip(bytes));
}
