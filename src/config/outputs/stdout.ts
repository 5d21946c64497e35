import { STDOUT, writeToDescriptor } from '../../core/observe/descriptor-writer.ts';
import { joinRecords } from '../../traffic/formats/gor/record.ts';
import { BatchingOutput, type Sink } from '../../traffic/outputs/batching.ts';
import { type Destination, withResponses } from './destination.ts';

const SINK: Sink = { write: (batch) => writeToDescriptor(STDOUT, joinRecords(batch.flatMap((item) => item.records))) };

export const STDOUT_DESTINATION: Destination = {
  kind: 'stdout',
  role: 'recorder',
  label: 'stdout',
  limit: undefined,
  peer: undefined,
  describe: (share, settings) => [`prints ${withResponses(share, settings)} on standard output`],
  open: async (context) => new BatchingOutput(SINK, context),
};
