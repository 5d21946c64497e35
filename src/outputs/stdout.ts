import { joinRecords } from '../formats/gor/record.ts';
import { STDOUT, writeToDescriptor } from '../observe/descriptor-writer.ts';
import type { Sink } from './batching.ts';

export function stdoutSink(): Sink {
  return { write: (batch) => writeToDescriptor(STDOUT, joinRecords(batch.flatMap((item) => item.records))) };
}
