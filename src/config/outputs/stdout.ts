import { joinRecords } from '../../formats/gor/record.ts';
import { STDOUT, writeToDescriptor } from '../../observe/descriptor-writer.ts';
import type { Sink } from '../../outputs/batching.ts';
import { BatchingOutput } from '../../outputs/batching.ts';
import type { Destination } from './destination.ts';
import { withResponses } from './destination.ts';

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
