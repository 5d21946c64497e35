import fs from 'node:fs';
import { describeFileError } from '../../core/errors.ts';
import type { HostPort } from '../../core/net/address.ts';
import { hostPort } from '../../core/net/parse-address.ts';
import { text } from '../values.ts';
import { list, SENDING, toggle } from './option.ts';

function allowedService(value: string): HostPort {
  if (!/.:\d+$/.test(value.trim())) throw new Error('write one HOST:PORT, such as localhost:5432');
  const { host, port } = hostPort(value);
  if (host === '0.0.0.0' || host === '::') throw new Error('name one host, such as localhost');
  return { host: host.toLowerCase().replace(/\.$/, ''), port };
}

function replyFile(value: string): string {
  try {
    fs.accessSync(text(value), fs.constants.R_OK);
  } catch (error) {
    throw new Error(describeFileError(error));
  }
  return value;
}

export const ISOLATING = {
  isolate: toggle({
    flag: 'isolate',
    commands: SENDING,
    help: 'run each --output-command and --baseline-command in a network of its own',
  }),
  isolateAllows: list(
    {
      flag: 'isolate-allow',
      value: 'HOST:PORT',
      perOutput: true,
      commands: SENDING,
      help: 'let it connect to this, such as its database',
    },
    allowedService,
  ),
  isolateReplies: list(
    { flag: 'isolate-reply', value: 'FILE', commands: SENDING, help: 'answer its HTTP calls from this recording' },
    replyFile,
  ),
};
