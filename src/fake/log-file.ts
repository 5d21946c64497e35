import { promisify } from 'node:util';
import zlib from 'node:zlib';
import { exchangesToLog, logToExchanges } from '../formats/conversations.ts';
import { encodeLog } from '../formats/gob/log.ts';
import { encodeExchange, joinRecords } from '../formats/gor/record.ts';
import type { TrafficLog } from '../formats/log.ts';
import { writeWholeFile } from '../formats/whole-file.ts';
import { Arranger } from '../inputs/file/arranger.ts';
import {
  badRecording,
  limited,
  NGREP_IS_LOSSY,
  openRecording,
  readGorRecords,
  readWholeLog,
} from '../inputs/file/recording.ts';
import { LIMITS } from '../limits.ts';
import type { Exchange } from '../pipeline/exchange.ts';

export interface ReadLogOptions {
  /** Gets what the reader should know: that a format is lossy. */
  readonly onWarning?: (message: string) => void;
}

const gzip = promisify(zlib.gzip);

/** Reads a .gzob log, .gor records or ngrep text, told apart by content. A fake must be whole, so damage is an error. */
export async function readLog(file: string, { onWarning }: ReadLogOptions = {}): Promise<TrafficLog> {
  const recording = await openRecording(file);
  if (recording.format === 'ngrep') onWarning?.(NGREP_IS_LOSSY);
  if (recording.format !== 'gor') return readWholeLog(recording);

  const arranger = new Arranger({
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
  for await (const batch of readGorRecords({ ...recording, chunks: limited(recording) }, LIMITS.fakeLogBytes, refuse)) {
    for (const record of batch) arranger.add(record);
  }
  const exchanges: Exchange[] = [];
  for (let next = arranger.take(true); next; next = arranger.take(true)) exchanges.push(next);
  if (exchanges.length === 0) throw badRecording(file, 'it holds no requests');
  return exchangesToLog(exchanges);
}

/** Writes .gor records if the name ends in .gor or .gor.gz, and otherwise a .gzob log. Never leaves half a file. */
export async function writeLog(file: string, log: TrafficLog): Promise<void> {
  const bytes = /\.gor(?:\.gz)?$/i.test(file)
    ? joinRecords(logToExchanges(log, Date.now()).flatMap(encodeExchange))
    : encodeLog(log);
  await writeWholeFile(file, /\.gor$/i.test(file) ? bytes : await gzip(bytes));
}
