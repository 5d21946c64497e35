import { HIGHEST_PORT } from '../../core/net/address.ts';
import { listenAddress, listenHost } from '../../core/net/parse-address.ts';
import {
  duration,
  durationOrZero,
  headerName,
  size,
  text,
  trueOrFalse,
  wholeNumber,
  zeroAsDefault,
} from '../values.ts';
import { COPYING, type Command, optional, SENDING, single, toggle } from './option.ts';

const LONG_RUNNING: readonly Command[] = [...COPYING, 'fork', 'record', 'reply'];

export const GENERAL = {
  config: optional(
    { flag: 'config', value: 'FILE', help: 'read options from this file', commands: [...COPYING, 'report', 'load'] },
    text,
  ),
  listenHost: optional(
    {
      flag: 'interface',
      aliases: ['i'],
      value: 'ADDRESS',
      commands: ['wrapper', 'tee', 'fork'],
      help: 'listen on this address, such as 0.0.0.0 or 127.0.0.1',
    },
    listenHost,
  ),
  grace: single(
    {
      flag: 'grace',
      value: 'DURATION',
      default: '25s',
      help: 'how long a stop may take',
      commands: [...LONG_RUNNING, 'load'],
    },
    durationOrZero,
  ),
  memoryLimit: single(
    {
      flag: 'memory-limit',
      value: 'SIZE',
      default: '32mb',
      help: 'memory for all held copies',
      commands: [...COPYING, 'fork'],
    },
    size,
  ),
  copyBufferSize: single(
    {
      flag: 'copy-buffer-size',
      value: 'SIZE',
      default: '5mb',
      perOutput: true,
      commands: SENDING,
      help: 'the largest body to copy',
    },
    zeroAsDefault(size),
  ),
  exitAfter: optional(
    { flag: 'exit-after', value: 'DURATION', help: 'stop after this long; in the wrapper, only the copying stops' },
    zeroAsDefault(duration),
  ),
  splitOutput: toggle({ flag: 'split-output', perOutput: true, help: 'give each request to one output, in turn' }),
  realIpHeader: optional(
    {
      flag: 'input-raw-realip-header',
      aliases: ['realip-header'],
      value: 'NAME',
      commands: ['wrapper', 'tee'],
      help: "put the client's address in this header of each copy",
    },
    headerName,
  ),
  stats: toggle({
    flag: 'stats',
    aliases: ['output-http-stats'],
    commands: [...COPYING, 'fork'],
    help: 'log the counters regularly',
  }),
  statsMs: single(
    {
      flag: 'output-http-stats-ms',
      value: 'N',
      default: '5000',
      commands: [...COPYING, 'fork'],
      help: 'milliseconds between those lines',
    },
    zeroAsDefault(wholeNumber(10, 86_400_000)),
  ),
  verbose: single({ flag: 'verbose', default: 'false', help: 'log what became of each HTTP copy' }, (value) =>
    /^\d+$/.test(value) ? Number(value) > 0 : trueOrFalse(value),
  ),
  admin: optional(
    {
      flag: 'admin',
      value: '[HOST:]PORT',
      commands: [...LONG_RUNNING, 'report'],
      help: 'serve the live page and metrics, on loopback by default',
    },
    listenAddress,
  ),
  adminToken: optional(
    {
      flag: 'admin-token',
      value: 'TOKEN',
      isSecret: true,
      commands: [...LONG_RUNNING, 'report'],
      help: 'require this token; needed off loopback',
    },
    text,
  ),
};

function appPort(value: string): number | 'auto' {
  if (/^auto$/i.test(value.trim())) return 'auto';
  if (!/^\s*\d+\s*$/.test(value)) throw new Error('write a port, such as 8090, or auto for any free one');
  return wholeNumber(1, HIGHEST_PORT)(value);
}

export const WRAPPER = {
  appPort: optional(
    { flag: 'app-port', value: 'N|auto', commands: ['wrapper'], help: 'the port to give the app, in place of PORT+1' },
    appPort,
  ),
  appSocket: optional(
    { flag: 'app-socket', value: 'PATH', commands: ['wrapper'], help: 'the app listens on this Unix socket' },
    text,
  ),
  appEnv: optional(
    {
      flag: 'app-env',
      value: 'FILE',
      commands: ['wrapper'],
      help: "fill gaps in the app's environment from this file",
    },
    text,
  ),
};
