import { codeOf, messageOf } from '../../../core/errors.ts';
import { LIMITS } from '../../../core/limits.ts';
import type { OnDamage } from '../../formats/damage.ts';
import { decodeRecording } from '../../formats/gob/recording.ts';
import { withLineEndsRestored } from '../../formats/gor/line-ends.ts';
import { GorReader } from '../../formats/gor/reader.ts';
import type { GorRecord } from '../../formats/gor/record.ts';
import { parseNgrep } from '../../formats/ngrep.ts';
import type { TrafficLog } from '../../formats/recording.ts';
import { badRecording, type Chunks, type OpenedFile } from './open.ts';

/** For a reader that holds everything in memory. */
export async function* limited({ file, chunks }: OpenedFile, mostBytes: number = LIMITS.wholeRecordingBytes): Chunks {
  let total = 0;
  for await (const chunk of chunks) {
    total += chunk.length;
    if (total > mostBytes)
      throw badRecording(file, `it is too large to hold in memory: over ${mostBytes} bytes, decompressed`);
    yield chunk;
  }
}

/** For the formats that cannot be read piece by piece. */
export async function readWholeRecording(recording: OpenedFile): Promise<TrafficLog> {
  const pieces: Buffer[] = [];
  try {
    for await (const chunk of limited(recording)) pieces.push(chunk);
    return (recording.format === 'gzob' ? decodeRecording : parseNgrep)(Buffer.concat(pieces.splice(0)));
  } catch (error) {
    throw messageOf(error).startsWith(recording.file)
      ? error
      : badRecording(recording.file, `not a usable log: ${messageOf(error)}`);
  }
}

/** Yields records a batch at a time. Damage is reported, and reading goes on past it where it can. */
export async function* readGorRecords(
  { file, chunks, end, hasChangedLineEnds: mustRestore }: OpenedFile,
  maxBodyBytes: number,
  onDamage: OnDamage,
): AsyncGenerator<GorRecord[], void> {
  const batch: GorRecord[] = [];
  const reader = new GorReader({ maxBodyBytes, onRecord: (record) => batch.push(record), onDamage });
  let offset = 0;
  try {
    for await (const chunk of mustRestore ? withLineEndsRestored(chunks, maxBodyBytes, onDamage) : chunks) {
      reader.push(chunk);
      offset += chunk.length;
      if (batch.length > 0 || chunk.length === 0) yield batch.splice(0);
    }
  } catch (error) {
    if (!codeOf(error)?.startsWith('Z_'))
      throw messageOf(error).startsWith(file) ? error : badRecording(file, messageOf(error));
    onDamage(offset, `the gzip data is damaged, and the rest of the file is lost: ${messageOf(error)}`);
  }
  if (!reader.finish()) end.isLost = true;
  if (batch.length > 0) yield batch;
}
