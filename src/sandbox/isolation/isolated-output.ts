import { DuplicatorError, messageOf } from '../../core/errors.ts';
import { aborted } from '../../core/helpers/time.ts';
import type { HostPort } from '../../core/net/address.ts';
import type { Connect } from '../../core/net/connect.ts';
import { ignore } from '../../core/net/sockets.ts';
import type { Counters } from '../../core/observe/counters.ts';
import type { Log } from '../../core/observe/log.ts';
import { type Output, passingOn } from '../../core/pipeline/output.ts';
import type { SourceMode } from '../../core/pipeline/source-mode.ts';
import type { Environment } from '../../proxy/process/environment.ts';
import type { StopMirror, Surroundings } from '../../traffic/outputs/command.ts';
import type { Failure, IsolatedNetwork } from './network.ts';

/** An --output-command or a --baseline-command that is to run in a network of its own. */
export interface IsolatedCommand {
  readonly name: string;
  readonly option: string;
  readonly port: number;
  readonly environment: Environment;
  /** With --database: where its copy is, which it may always reach. */
  readonly database: HostPort | undefined;
  readonly counters: Counters;
  readonly log: Log;
  readonly source: SourceMode;
  readonly stopSignal: AbortSignal;
  start(inside: Surroundings): Promise<StopMirror>;
  openOutput(connect: Connect): Promise<Output>;
  onStop(stop: StopMirror): void;
}

/**
 * Starts the command once its network is proven shut, and never otherwise. A replay waits for that, and throws when it
 * fails. Live traffic waits for nothing: its copies queue meanwhile, and are dropped from a failure on.
 */
export async function openIsolatedOutput(command: IsolatedCommand, network: IsolatedNetwork): Promise<Output> {
  const { name, option, port, log, source, stopSignal } = command;
  let isOver = false;
  let started: Promise<StopMirror> | undefined;
  const stop: StopMirror = async (timeLeft) => {
    isOver = true;
    await started?.then((stopMirror) => stopMirror(timeLeft), ignore);
    await network.close();
  };
  const start = async (): Promise<void> => {
    const entrance = await network.open();
    if (!entrance || isOver) return;
    started = command.start({ ...entrance, port, accepts: () => network.accepts() });
    await started;
  };
  const describe = ({ message }: Failure): string =>
    started ? `${option} was stopped: ${message}` : `${option} was not started, since --isolate failed: ${message}`;

  command.onStop(stop);
  if (source.awaitsCommands) {
    await Promise.race([start(), aborted(stopSignal)]);
    if (!started && !stopSignal.aborted)
      throw new DuplicatorError('ERR_JOB_FAILED', `${describe(await network.failed)}.`);
  } else start().catch((error) => log.event('error', { output: name, message: messageOf(error) }));

  const output = await command.openOutput(network.connect);
  let hasFailed = false;
  void network.failed.then((failure) => {
    if (isOver) return;
    log.event('error', { output: name, message: `${describe(failure)}. It gets no copies` });
    hasFailed = true;
    void output.close();
    return stop(() => 0);
  });
  return { ...passingOn(output), send: (copy) => (hasFailed ? copy.end('dropped_down') : output.send(copy)) };
}
