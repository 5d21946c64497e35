import { LIMITS } from '../../core/limits.ts';
import { hostPort, listenAddress } from '../../core/net/parse-address.ts';
import type { OpenSource } from '../inputs/source.ts';
import { rawDestinations } from '../outputs/raw.ts';
import { redisDestination, redisUrl } from '../outputs/redis.ts';
import { duration, port, text, wholeNumber } from '../values.ts';
import { COPYING, type Command, list, optional, output, single, toggle } from './option.ts';

const perOutput = true;
const FAKING: readonly Command[] = ['record', 'reply', 'show'];
export const READING_REDIS: readonly Command[] = ['replay', 'report'];

const openRedis: OpenSource = async (context) => (await import('../inputs/redis.ts')).openRedisInput(context);

function twinRate(value: string): number {
  const most = LIMITS.sharePercent / 100;
  if (!/^\d*\.?\d+$/.test(value) || Number(value) > most)
    throw new Error(`write a number from 0 to ${most}, such as 0.1`);
  return Number(value);
}

export const TEE = {
  teeForward: optional(
    {
      flag: 'forward',
      aliases: ['f'],
      value: 'HOST:PORT',
      commands: ['tee'],
      help: 'the server whose answers reach the client',
    },
    hostPort,
  ),
  teeDuplicate: output(
    { flag: 'duplicate', aliases: ['d'], value: 'HOST:PORT', commands: ['tee'], help: 'as --output-raw' },
    rawDestinations,
  ),
  teePort: optional(
    { flag: 'port', aliases: ['p'], value: 'PORT', commands: ['tee'], help: 'the port to listen on; $PORT by default' },
    port,
  ),
  teeRate: optional(
    {
      flag: 'rate',
      aliases: ['r'],
      value: 'RATE',
      commands: ['tee'],
      help: 'copies per connection or request, where an address has no limit',
    },
    twinRate,
  ),
  teeSidecar: toggle({
    flag: 'sidecar',
    commands: ['tee'],
    help: 'behave as the wrapper does, beside an app in another container',
  }),
  teeProcesses: single(
    { flag: 'workers', value: 'N', default: '1', commands: ['tee'], help: 'how many processes to run' },
    wholeNumber(1, LIMITS.teeProcesses),
  ),
};

export const FAKE = {
  fakeAddress: single(
    { flag: 'addr', value: 'HOST:PORT', default: 'localhost:0', commands: FAKING, help: 'where to listen' },
    listenAddress,
  ),
  fakeRecording: optional(
    { flag: 'log', value: 'FILE', commands: FAKING, help: 'the recording; by default a numbered fakerpc.gzob here' },
    text,
  ),
  fakeKeepSecrets: toggle({
    flag: 'keep-secrets',
    commands: ['record'],
    help: 'store tokens and cookies as they are, and no stand-ins',
  }),
  fakeSkipVerify: toggle({ flag: 'skip-verify', commands: ['record'], help: 'accept any certificate' }),
  fakeLoop: toggle({ flag: 'loop', commands: ['reply'], help: 'keep serving after everything was served' }),
  fakeStrict: toggle({
    flag: 'strict',
    commands: ['reply'],
    help: 'refuse a request whose body differs from the recorded one',
  }),
  fakeMatchIgnore: list(
    {
      flag: 'match-ignore',
      value: 'NAME',
      commands: [...COPYING, 'reply', 'load'],
      help: 'leave a query parameter, a form field or a JSON key out of matching',
    },
    (value) => text(value.trim()),
  ),
  fakeInOrder: toggle({
    flag: 'in-order',
    commands: ['reply'],
    help: 'answer connection by connection, whatever is asked',
  }),
};

export const REDIS = {
  outputRedis: output(
    { flag: 'output-redis', value: 'URL', help: 'append exchanges to a Redis stream' },
    redisDestination,
  ),
  redisStream: single(
    {
      flag: 'redis-stream',
      value: 'NAME',
      default: 'traffic',
      perOutput,
      commands: [...COPYING, 'report'],
      help: "the stream's key",
    },
    text,
  ),
  redisMaxLength: single(
    { flag: 'redis-max-length', value: 'N', default: '100000', perOutput, help: 'the most entries to keep' },
    wholeNumber(1),
  ),
  redisSkipVerify: toggle({
    flag: 'redis-skip-verify',
    perOutput,
    commands: [...COPYING, 'report'],
    help: 'accept any certificate',
  }),
  inputRedis: optional(
    {
      flag: 'input-redis',
      value: 'URL',
      commands: READING_REDIS,
      open: openRedis,
      help: 'work on the stream at this server',
    },
    redisUrl,
  ),
  redisGroup: single(
    {
      flag: 'redis-group',
      value: 'NAME',
      default: 'replay',
      commands: READING_REDIS,
      help: 'workers of one group share the stream',
    },
    text,
  ),
  redisClaimAfter: single(
    {
      flag: 'redis-claim-after',
      value: 'DURATION',
      default: '30s',
      commands: ['replay'],
      help: "take over a silent worker's entries after this long",
    },
    duration,
  ),
  redisExitAtEnd: toggle({
    flag: 'redis-exit-at-end',
    commands: ['replay'],
    help: 'end once the entries that the stream holds now have been played',
  }),
  redisResendAll: toggle({
    flag: 'redis-resend-all',
    commands: ['replay'],
    help: 'send such entries again whatever their method',
  }),
};
