import { LIMITS } from '../../core/limits.ts';
import { ignore } from '../../core/net/sockets.ts';
import { wholeResponse } from '../../core/pipeline/exchange.ts';
import { fromExchanges, readTurns } from '../../traffic/formats/conversations.ts';
import type { HostChoice } from '../../traffic/formats/har/hosts.ts';
import type { TrafficLog } from '../../traffic/formats/recording.ts';
import { badRecording, NGREP_IS_LOSSY, openRecording } from '../../traffic/inputs/file/open.ts';
import { limited, readGorRecords, readWholeRecording } from '../../traffic/inputs/file/read.ts';
import { ReorderBuffer } from '../../traffic/inputs/file/reorder-buffer.ts';
import { readHarExchanges } from './har-exchanges.ts';

export interface ReadLogOptions {
  /** For HAR: the host whose entries to take. By default, the one with most. */
  readonly host?: string | undefined;
  /** Gets what the reader should know: that a format is lossy, or that something was left out. */
  readonly onWarning?: (message: string) => void;
}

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
  const exchanges = reorder.takeReady('end');
  if (exchanges.length === 0) throw badRecording(file, 'it holds no requests');
  if (!exchanges.some(wholeResponse)) onWarning('it holds no responses. A .gor file has them with --track-response');
  return fromExchanges(exchanges);
}
