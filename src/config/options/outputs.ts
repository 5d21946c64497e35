import { commandDestination } from '../outputs/command.ts';
import type { Destination } from '../outputs/destination.ts';
import { fileDestination } from '../outputs/file.ts';
import { httpDestinations } from '../outputs/http.ts';
import { NULL_DESTINATION } from '../outputs/null.ts';
import { rawDestinations } from '../outputs/raw.ts';
import { STDOUT_DESTINATION } from '../outputs/stdout.ts';
import { tcpDestinations } from '../outputs/tcp.ts';
import { duration, size, text, trueOrFalse, wholeNumber, zeroAsDefault } from '../values.ts';
import { list, optional, output, SENDING, single, toggle } from './option.ts';

const perOutput = true;

function switchedOn(destination: Destination): (value: string) => Destination[] {
  return (value) => (trueOrFalse(value) ? [destination] : []);
}

export const HTTP_OUTPUT = {
  outputHttp: output(
    { flag: 'output-http', value: 'URL', commands: SENDING, help: 'send copies to this server' },
    httpDestinations('mirror'),
  ),
  outputCommand: output(
    {
      flag: 'output-command',
      value: 'COMMAND',
      isSecret: true,
      commands: SENDING,
      help: 'start this on a free PORT, and send copies to it',
    },
    (command) => commandDestination(command, 'mirror'),
  ),
  httpTimeout: single(
    {
      flag: 'output-http-timeout',
      value: 'DURATION',
      default: '5s',
      perOutput,
      commands: SENDING,
      help: 'how long to wait for a connection or an answer',
    },
    zeroAsDefault(duration),
  ),
  httpConnections: single(
    {
      flag: 'output-http-workers',
      value: 'N',
      default: '128',
      perOutput,
      commands: SENDING,
      help: 'the most connections; 0 means the default',
    },
    zeroAsDefault(wholeNumber(1)),
  ),
  httpQueueLength: single(
    {
      flag: 'output-http-queue-len',
      value: 'N',
      default: '10000',
      perOutput,
      help: 'the most copies that wait for a connection',
    },
    wholeNumber(0),
  ),
  httpSkipVerify: toggle({
    flag: 'output-http-skip-verify',
    perOutput,
    commands: SENDING,
    help: 'accept any certificate',
  }),
  httpRedirects: single(
    { flag: 'output-http-redirects', value: 'N', default: '0', perOutput, help: 'follow this many redirects' },
    wholeNumber(0, 20),
  ),
  originalHost: toggle({
    flag: 'http-original-host',
    perOutput,
    commands: SENDING,
    help: "keep the client's Host header",
  }),
  followSessions: toggle({
    flag: 'follow-sessions',
    perOutput,
    commands: SENDING,
    help: "give copies the mirror's own cookies, tokens and ids, in order",
  }),
  variedFields: list(
    {
      flag: 'vary-field',
      value: 'NAME',
      perOutput,
      commands: SENDING,
      help: 'give each further clone of a session its own value of this field',
    },
    (value) => text(value.trim()).toLowerCase(),
  ),
  httpTrackResponse: toggle({
    flag: 'output-http-track-response',
    perOutput,
    help: "record the output's responses too",
  }),
  httpResponseBuffer: single(
    {
      flag: 'output-http-response-buffer',
      value: 'SIZE',
      default: '1mb',
      perOutput,
      help: 'the largest such response to record',
    },
    zeroAsDefault(size),
  ),
};

export const RECORDING = {
  outputFile: output(
    { flag: 'output-file', value: 'FILE', help: 'record to files; takes %Y %m %d %H %M %S %NS %r %t %i, and .gz' },
    fileDestination,
  ),
  fileAppend: toggle({ flag: 'output-file-append', perOutput, help: 'add to one file instead of numbering chunks' }),
  fileSizeLimit: single(
    {
      flag: 'output-file-size-limit',
      value: 'SIZE',
      default: '32mb',
      perOutput,
      help: 'the size of a chunk, before compression',
    },
    zeroAsDefault(size),
  ),
  fileQueueLimit: single(
    {
      flag: 'output-file-queue-limit',
      value: 'N',
      default: '0',
      perOutput,
      help: 'the most records in a chunk; 0 means any number',
    },
    wholeNumber(0),
  ),
  fileMaxSizeLimit: single(
    {
      flag: 'output-file-max-size-limit',
      value: 'SIZE',
      default: '1tb',
      perOutput,
      help: 'stop recording after writing this much',
    },
    zeroAsDefault(size),
  ),
  fileFlushInterval: single(
    {
      flag: 'output-file-flush-interval',
      value: 'DURATION',
      default: '1s',
      perOutput,
      help: 'the longest that a record waits to be written',
    },
    zeroAsDefault(duration),
  ),
  outputStdout: output(
    { flag: 'output-stdout', help: 'write records to standard output' },
    switchedOn(STDOUT_DESTINATION),
  ),
  outputNull: output({ flag: 'output-null', help: 'count copies, and throw them away' }, switchedOn(NULL_DESTINATION)),
  outputTcp: output(
    { flag: 'output-tcp', value: 'HOST:PORT', help: "send records to another instance's --input-tcp" },
    tcpDestinations,
  ),
  tcpSecure: toggle({ flag: 'output-tcp-secure', perOutput, help: 'use TLS for that' }),
  tcpSkipVerify: toggle({ flag: 'output-tcp-skip-verify', perOutput, help: 'accept any certificate' }),
  trackResponse: toggle({
    flag: 'track-response',
    aliases: ['input-raw-track-response'],
    perOutput,
    help: "record the app's responses too",
  }),
  prettify: toggle({ flag: 'prettify-http', perOutput, help: 'decompress bodies' }),
};

export const RAW_OUTPUT = {
  outputRaw: output(
    {
      flag: 'output-raw',
      value: 'HOST:PORT',
      commands: ['wrapper', 'tee'],
      help: 'give each connection a twin that gets the same bytes',
    },
    rawDestinations,
  ),
};

export const MIDDLEWARE = {
  middleware: optional(
    { flag: 'middleware', value: 'COMMAND', isSecret: true, help: 'pass every record through this program' },
    (value) => {
      if (value.trim() === '') throw new Error('it is empty');
      return value;
    },
  ),
};
