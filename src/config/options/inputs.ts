import { listenAddress } from '../../core/net/parse-address.ts';
import { filePattern, openFiles } from '../inputs/files.ts';
import { openHttpInputs } from '../inputs/http.ts';
import { openTcpInputs } from '../inputs/tcp.ts';
import { httpDestinations } from '../outputs/http.ts';
import { durationOrZero, port, text, wholeNumber } from '../values.ts';
import { type Command, list, optional, output, single, toggle } from './option.ts';

const commands: readonly Command[] = ['replay'];

function rate(value: string): number {
  if (/^max$/i.test(value)) return Number.POSITIVE_INFINITY;
  if (!/^\d+(?:\.\d+)?$/.test(value) || Number(value) === 0) throw new Error('write requests a second, or max');
  return Number(value);
}

export const REPLAY = {
  inputFiles: list(
    {
      flag: 'input-file',
      value: 'GLOB',
      commands: [...commands, 'load'],
      open: openFiles,
      help: "play these recordings, or - for standard input; 'GLOB|200%' doubles the pace",
    },
    filePattern,
  ),
  inputHost: optional(
    {
      flag: 'input-host',
      value: 'HOST',
      commands: ['replay', 'reply', 'show', 'load'],
      help: "take this host's entries from a HAR file or an access log",
    },
    (value) =>
      text(
        value
          .trim()
          .toLowerCase()
          .replace(/^https?:\/\/|\/$/g, ''),
      ),
  ),
  rate: optional(
    { flag: 'rate', value: 'N|max', commands, help: 'requests a second, in place of the recorded pace' },
    rate,
  ),
  reproduce: optional(
    {
      flag: 'reproduce',
      value: 'EXCHANGE',
      commands,
      help: "play only what leads up to a report's example, and print how its answers differ",
    },
    (value) => text(value.trim()),
  ),
  fileLoop: toggle({ flag: 'input-file-loop', commands, help: 'start again at the end' }),
  fileMaxWait: optional(
    { flag: 'input-file-max-wait', value: 'DURATION', commands, help: 'shorten longer pauses to this' },
    durationOrZero,
  ),
  fileDryRun: toggle({ flag: 'input-file-dry-run', commands, help: 'read and count, and send nothing' }),
  fileReadDepth: single(
    {
      flag: 'input-file-read-depth',
      value: 'N',
      default: '100',
      commands: [...commands, 'load'],
      help: 'how many requests to read ahead and sort by time',
    },
    wholeNumber(1),
  ),
  inputHttp: list(
    {
      flag: 'input-http',
      value: '[HOST:]PORT',
      commands,
      open: openHttpInputs,
      help: 'take the copies that nginx, Envoy or Traefik mirrors',
    },
    listenAddress,
  ),
  inputTcp: list(
    {
      flag: 'input-tcp',
      value: '[HOST:]PORT',
      commands,
      open: openTcpInputs,
      help: "take records from other instances' --output-tcp",
    },
    listenAddress,
  ),
  inputTcpSecure: toggle({ flag: 'input-tcp-secure', commands, help: 'use TLS for that' }),
  inputTcpCertificate: optional(
    { flag: 'input-tcp-certificate', value: 'FILE', commands, help: 'its certificate, as PEM' },
    text,
  ),
  inputTcpKey: optional({ flag: 'input-tcp-certificate-key', value: 'FILE', commands, help: 'its key, as PEM' }, text),
  replayForward: output(
    { flag: 'f', value: 'URL,…', commands, help: 'as --output-http; with no input, be the 2013 replay server' },
    httpDestinations('mirror'),
  ),
  replayPort: single(
    {
      flag: 'p',
      aliases: ['port'],
      value: 'PORT',
      default: '28020',
      commands,
      help: "that server's port, for TCP and UDP",
    },
    port,
  ),
  replayIp: optional(
    { flag: 'ip', value: 'ADDRESS', commands, help: "that server's address; loopback by default" },
    text,
  ),
};
