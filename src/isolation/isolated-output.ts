import { DuplicatorError, messageOf } from '../errors.ts';
import type { Connect } from '../net/connect.ts';
import { ignore } from '../net/sockets.ts';
import type { Counters } from '../observe/counters.ts';
import type { Log } from '../observe/log.ts';
import type { StopMirror, Surroundings } from '../outputs/command.ts';
import { type Output, passingOn } from '../pipeline/output.ts';
import type { Failure, IsolatedNetwork } from './network.ts';

/** An --output-command or a --baseline-command that is to run in a network of its own. */
export interface IsolatedCommand {
  readonly name: string;
  readonly option: string;
  readonly port: number;
  readonly counters: Counters;
  readonly log: Log;
  readonly sourceWaits: boolean;
  start(inside: Surroundings): Promise<StopMirror>;
  openOutput(connect: Connect): Promise<Output>;
  onStop(stop: StopMirror): void;
}

/**
 * Starts the command once its network is proven shut, and never otherwise. A replay waits for that, and throws when it
 * fails. Live traffic waits for nothing: its copies queue meanwhile, and are dropped from a failure on.
 */
export async function openIsolatedOutput(command: IsolatedCommand, network: IsolatedNetwork): Promise<Output> {
  const { name, option, port, log, sourceWaits } = command;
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
  if (sourceWaits) {
    await start();
    if (!started) throw new DuplicatorError('ERR_JOB_FAILED', `${describe(await network.failed)}.`);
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
