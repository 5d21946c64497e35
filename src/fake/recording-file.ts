import { promisify } from 'node:util';
import zlib from 'node:zlib';
import { fromExchanges, readTurns, toExchanges } from '../formats/conversations.ts';
import { encodeRecording } from '../formats/gob/recording.ts';
import { encodeExchange, joinRecords } from '../formats/gor/record.ts';
import { withSeparatorsSplit } from '../formats/gor/separators.ts';
import type { HostChoice } from '../formats/har/hosts.ts';
import { formatHar } from '../formats/har/write.ts';
import type { TrafficLog } from '../formats/recording.ts';
import { writeWholeFile } from '../formats/whole-file.ts';
import { badRecording, NGREP_IS_LOSSY, openRecording } from '../inputs/file/open.ts';
import { limited, readGorRecords, readWholeRecording } from '../inputs/file/read.ts';
import { ReorderBuffer } from '../inputs/file/reorder-buffer.ts';
import { LIMITS } from '../limits.ts';
import { ignore } from '../net/sockets.ts';
import type { Exchange } from '../pipeline/exchange.ts';
import { readHarExchanges } from './har-exchanges.ts';

export interface ReadLogOptions {
  /** For HAR: the host whose entries to take. By default, the one with most. */
  readonly host?: string | undefined;
  /** Gets what the reader should know: that a format is lossy, or that something was left out. */
  readonly onWarning?: (message: string) => void;
}

const gzip = promisify(zlib.gzip);

/** Reads a .gzob file, HAR, .gor records or ngrep text, told apart by content. A fake must be whole, so damage is an error. */
export function readLog(file: string, { host, onWarning = ignore }: ReadLogOptions = {}): Promise<TrafficLog> {
  return readForFake(file, { wanted: host }, onWarning);
}

export async function readForFake(
  file: string,
  hosts: HostChoice | 'all',
  onWarning: (message: string) => void,
): Promise<TrafficLog> {
  const opened = await openRecording(file);
  if (opened.format === 'access log')
    throw badRecording(file, 'an access log holds no answers, so only replay can use it');
  if (opened.format === 'har') return fromExchanges(await readHarExchanges(opened, hosts, onWarning));
  if (opened.format === 'ngrep') onWarning(NGREP_IS_LOSSY);
  if (opened.format !== 'gor') {
    const recording = await readWholeRecording(opened);
    const problems: string[] = [];
    readTurns(recording, (_, problem) => problems.push(problem));
    if (problems.length > 0)
      onWarning(`${problems.length} of its transmissions cannot be read as HTTP, the first because of: ${problems[0]}`);
    return recording;
  }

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
  if (!exchanges.some(({ response }) => response))
    onWarning('it holds no responses. A .gor file has them with --track-response');
  return fromExchanges(exchanges);
}

/** The name chooses the format: .har or .gor, either perhaps with .gz, and otherwise .gzob. Never leaves half a file. */
export async function writeLog(file: string, recording: TrafficLog): Promise<void> {
  const [, format, isPacked] = /\.(har|gor)(\.gz)?$/.exec(file.toLowerCase()) ?? [];
  const exchanges = format ? toExchanges(recording, Date.now()) : [];
  let bytes: Buffer;
  if (format === 'har') bytes = Buffer.from(formatHar(exchanges));
  else if (format === 'gor')
    bytes = joinRecords(await Promise.all(exchanges.flatMap(encodeExchange).map(withSeparatorsSplit)));
  else bytes = encodeRecording(recording);
  await writeWholeFile(file, format && !isPacked ? bytes : await gzip(bytes));
}
