import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import type { Config } from '../../config/config.ts';
import { describeFileError, messageOf, usageError } from '../../core/errors.ts';
import { counted } from '../../core/helpers/numbers.ts';
import { formatAddress } from '../../core/net/listen.ts';
import { countLoss, newCounters } from '../../core/observe/counters.ts';
import { print } from '../../core/observe/descriptor-writer.ts';
import type { Log } from '../../core/observe/log.ts';
import type { Stop } from '../../proxy/process/stop.ts';
import { readLog } from '../../sandbox/fake/recording-file.ts';
import { RecordingProxy } from '../../sandbox/fake/recording-proxy.ts';
import { ReplyServer } from '../../sandbox/fake/reply-server.ts';
import { Saver } from '../../sandbox/fake/saver.ts';
import type { Service } from '../../sandbox/fake/service.ts';
import { formatNgrep } from '../../traffic/formats/ngrep.ts';
import type { TrafficLog } from '../../traffic/formats/recording.ts';
import { chunkName, nextChunkIndex } from '../../traffic/outputs/file/names.ts';
import { FAILED } from '../status.ts';
import { Monitor } from '../wiring/monitor.ts';
import { requireOptions } from '../wiring/options.ts';

const DEFAULT_NAME = 'fakerpc.gzob';

/** `step` 0 gives a new name, and -1 the last one used. */
function numberedRecording(step: 0 | -1): string {
  return chunkName(DEFAULT_NAME, Math.max(0, nextChunkIndex(DEFAULT_NAME, fs.readdirSync('.')) + step));
}

export async function record(args: readonly string[], log: Log, stop: Stop): Promise<number> {
  const { config, operands } = await requireOptions('record', args, log);
  const { fakeRecording, redactHeaders, redactFields, fakeKeepSecrets, fakeSkipVerify, grace } = config.settings;
  if (operands.length !== 1) throw usageError('Name the one server to record: traffic-duplicator record URL');
  const proxy = new RecordingProxy(operands[0] as string, {
    redactHeaders,
    redactFields,
    keepSecrets: fakeKeepSecrets,
    skipVerify: fakeSkipVerify,
    graceMs: grace,
  });
  refuseUnwritable(fakeRecording ?? DEFAULT_NAME);
  let file = fakeRecording;
  const nameFile = (): string => {
    file ??= numberedRecording(0);
    return file;
  };
  const saver = new Saver(proxy, nameFile, (error) => log.once('save', 'warning', { message: messageOf(error) }));
  let leftOut = 0;
  proxy.on('exchange', (problem) => {
    if (problem !== undefined) leftOut++;
  });
  stop.catchSignals(grace);
  // As when its terminal is closed.
  process.on('SIGHUP', () => stop.request());
  const monitor = await serve(proxy, 'record', config, log);
  await stop.requested;
  const exchanges = await saver.stop();
  log.event(exchanges > 0 ? 'saved' : 'not-saved', { file: nameFile(), exchanges });
  if (leftOut > 0) log.event('error', { message: `the recording lacks ${counted(leftOut, 'exchange')}, named above` });
  await monitor.finish();
  return leftOut > 0 ? FAILED : 0;
}

export async function reply(args: readonly string[], log: Log, stop: Stop): Promise<number> {
  const { config, recorded } = await readNamedRecording('reply', args, log);
  const server = new ReplyServer(recorded, {
    loop: config.settings.fakeLoop,
    inOrder: config.settings.fakeInOrder,
    strict: config.settings.fakeStrict,
    matchIgnore: config.settings.fakeMatchIgnore,
  });
  const closed = once(server, 'close');
  stop.catchSignals(config.settings.grace);
  const monitor = await serve(server, 'reply', config, log);
  // It may be stopping by itself already.
  void stop.requested.then(() => server.stop()).catch(() => {});
  await stop.within(closed);
  await monitor.finish();
  return 0;
}

export async function show(args: readonly string[], log: Log): Promise<number> {
  await print(formatNgrep((await readNamedRecording('show', args, log)).recorded));
  return 0;
}

async function readNamedRecording(
  command: 'reply' | 'show',
  args: readonly string[],
  log: Log,
): Promise<{ config: Config; recorded: TrafficLog }> {
  const { config, operands } = await requireOptions(command, args, log);
  const named = [config.settings.fakeRecording ?? [], operands].flat();
  const file = named[0] ?? numberedRecording(-1);
  if (named.length > 1 || (named.length === 0 && !fs.existsSync(file)))
    throw usageError(`Name one recording: traffic-duplicator ${command} --log FILE`);
  return {
    config,
    recorded: await readLog(file, {
      host: config.settings.inputHost,
      onWarning: (message) => log.event('note', { file, message }),
    }),
  };
}

/** Found out now, rather than after an hour of recording. */
function refuseUnwritable(file: string): void {
  try {
    if (fs.statSync(file, { throwIfNoEntry: false })?.isFile() === false) throw new Error('it is not a plain file');
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.accessSync(path.dirname(file), fs.constants.W_OK);
  } catch (error) {
    throw usageError(`--log ${file} cannot be written: ${describeFileError(error)}.`);
  }
}

async function serve(service: Service, name: string, config: Config, log: Log): Promise<Monitor> {
  const counters = newCounters(name);
  service.on('exchange', (problem) => {
    counters.seen++;
    if (problem === undefined) return void counters.sent++;
    countLoss(counters, 'skipped_unrecorded');
    log.event('warning', { message: problem });
  });
  service.on('warning', (message) => log.event('warning', { message }));
  const { host = 'localhost', port } = config.settings.fakeAddress;
  const address = await service.listen(formatAddress(host, port));
  log.event('listening', { address, url: `http://${address}` });
  const monitor = new Monitor(config, { outputs: () => [counters] }, log);
  await monitor.start();
  return monitor;
}
