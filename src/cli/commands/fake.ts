import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import type { Config } from '../../config/config.ts';
import { describeFileError, usageError } from '../../errors.ts';
import { readLog, writeLog } from '../../fake/recording-file.ts';
import { RecordingProxy } from '../../fake/recording-proxy.ts';
import { ReplyServer } from '../../fake/reply-server.ts';
import type { Service } from '../../fake/service.ts';
import { formatNgrep } from '../../formats/ngrep.ts';
import type { TrafficLog } from '../../formats/recording.ts';
import { formatAddress } from '../../net/listen.ts';
import { countLoss, newCounters } from '../../observe/counters.ts';
import { print } from '../../observe/descriptor-writer.ts';
import type { Log } from '../../observe/log.ts';
import { chunkName, nextChunkIndex } from '../../outputs/file/names.ts';
import { Stop } from '../../process/stop.ts';
import { Monitor } from '../wiring/monitor.ts';
import { requireOptions } from '../wiring/options.ts';

const DEFAULT_NAME = 'fakerpc.gzob';

/** `step` 0 gives a new name, and -1 the last one used. */
function numberedRecording(step: 0 | -1): string {
  return chunkName(DEFAULT_NAME, Math.max(0, nextChunkIndex(DEFAULT_NAME, fs.readdirSync('.')) + step));
}

export async function record(args: readonly string[], log: Log): Promise<number> {
  const { config, operands } = await requireOptions('record', args, log);
  const { fakeRecording, redactHeaders, redactFields, fakeSkipVerify, grace } = config.settings;
  if (operands.length !== 1) throw usageError('Name the one server to record: traffic-duplicator record URL');
  const proxy = new RecordingProxy(operands[0] as string, {
    redactHeaders,
    redactFields,
    skipVerify: fakeSkipVerify,
    graceMs: grace,
  });
  refuseUnwritable(fakeRecording ?? DEFAULT_NAME);
  const stop = new Stop();
  const monitor = await serve(proxy, 'record', config, log);
  await stop.requested;
  const recorded = await proxy.stop();
  const file = fakeRecording ?? numberedRecording(0);
  if (recorded.transmissions.length > 0) await writeLog(file, recorded);
  log.event(recorded.transmissions.length > 0 ? 'saved' : 'not-saved', {
    file,
    exchanges: recorded.transmissions.length / 2,
  });
  await monitor.finish();
  return 0;
}

export async function reply(args: readonly string[], log: Log): Promise<number> {
  const { config, recorded } = await readNamedRecording('reply', args, log);
  const server = new ReplyServer(recorded, {
    loop: config.settings.fakeLoop,
    inOrder: config.settings.fakeInOrder,
    strict: config.settings.fakeStrict,
    matchIgnore: config.settings.fakeMatchIgnore,
  });
  const closed = once(server, 'close');
  const stop = new Stop();
  const monitor = await serve(server, 'reply', config, log);
  // It may be stopping by itself already.
  void stop.requested.then(() => server.stop()).catch(() => {});
  await closed;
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
