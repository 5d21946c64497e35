import type { Output } from '../../core/pipeline/output.ts';
import { BatchingOutput } from '../../traffic/outputs/batching.ts';
import { splitLimit, text } from '../values.ts';
import { type Destination, type OutputContext, withResponses } from './destination.ts';

export function fileDestination(value: string): Destination[] {
  const { address, limit } = splitLimit(value);
  if (/^s3:\/\//i.test(address)) throw new Error('S3 is not supported. Write to a file, and upload it');
  if (address.endsWith('/')) throw new Error('name a file in that folder, such as requests.gor');
  const template = text(address);
  return [
    {
      kind: 'file',
      role: 'recorder',
      label: template,
      limit,
      peer: undefined,
      describe: (share, settings) => [`records ${withResponses(share, settings)} in ${template}`],
      open: (context) => open(template, context),
    },
  ];
}

async function open(template: string, context: OutputContext): Promise<Output> {
  const { settings } = context;
  const { FileSink } = await import('../../traffic/outputs/file/sink.ts');
  const sink = new FileSink({
    ...context,
    template,
    isUniqueName: /%(?:r|NS)/.test(template),
    append: settings.fileAppend,
    onSetAside: (file, movedTo) =>
      context.log.event('note', { file, message: `it was cut short, so it is now ${movedTo}, and a new one is begun` }),
    chunkBytes: settings.fileSizeLimit,
    chunkRecords: settings.fileQueueLimit,
    totalBytes: settings.fileMaxSizeLimit / context.processes,
  });
  return new BatchingOutput(sink, context, context.source.yieldsToApp ? settings.fileFlushInterval : undefined);
}
