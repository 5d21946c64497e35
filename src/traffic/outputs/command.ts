import getPort from 'get-port';
import { DuplicatorError } from '../../core/errors.ts';
import { aborted, countdown } from '../../core/helpers/time.ts';
import { fromWireText } from '../../core/http/message.ts';
import { KB, LIMITS } from '../../core/limits.ts';
import type { HostPort } from '../../core/net/address.ts';
import { ignore } from '../../core/net/sockets.ts';
import type { Log } from '../../core/observe/log.ts';
import type { SourceMode } from '../../core/pipeline/source-mode.ts';
import { moveInLine } from '../../proxy/process/command.ts';
import type { Environment } from '../../proxy/process/environment.ts';
import type { Guard } from '../../proxy/process/guard.ts';
import type { ProcessMeter } from '../../proxy/process/meter.ts';
import { isPortTaken, waitForServer } from '../../proxy/process/readiness.ts';
import { SupervisedCommand } from '../../proxy/process/supervised-command.ts';

export interface MirrorOptions {
  readonly name: string;
  /** The option that gave its command. */
  readonly option: string;
  readonly log: Log;
  readonly guard: Guard;
  readonly source: SourceMode;
  readonly meter?: ProcessMeter | undefined;
  readonly stopSignal: AbortSignal;
  readonly onCrash: (crash: Crash) => void;
  readonly leadsBack: (peer: HostPort) => boolean;
}

/** A command that had come to listen has ended by itself. */
export interface Crash {
  /** Its exit status, or the signal's name. */
  readonly status: string;
  readonly lastLines: readonly string[];
}

/** Where a command runs. */
export interface Surroundings {
  readonly port: number;
  readonly environment: Environment;
  /** For a network of its own: the words that go before the command, and the test of whether it listens. */
  readonly launcher?: readonly string[];
  readonly accepts?: () => Promise<boolean>;
}

/** `timeLeft` is what remains of the grace period. */
export type StopMirror = (timeLeft: () => number) => Promise<void>;

const LONGEST_LINE = 16 * KB;
const CRASHES_BEFORE_GIVING_UP = 3;

/** A free port that is neither ours nor one of `others`. */
export async function choosePort({ leadsBack }: MirrorOptions, others: readonly number[]): Promise<number> {
  for (;;) {
    const port = await getPort({ exclude: others });
    if (!leadsBack({ host: '127.0.0.1', port })) return port;
  }
}

/** Starts a mirror or a baseline, and keeps it running. Only a replay waits for it to listen. */
export async function startMirror(
  line: string,
  { port, environment, launcher, accepts }: Surroundings,
  { name, option, log, guard, source, stopSignal, leadsBack, onCrash, meter }: MirrorOptions,
): Promise<StopMirror> {
  // A shell may have put our own port in place of $PORT, and the mirror must never get there first.
  const ownPorts = (line.match(/\b\d{2,5}\b/g) ?? [])
    .map(Number)
    .filter((own) => leadsBack({ host: '127.0.0.1', port: own }));
  const lastLines: string[] = [];
  const print = (wire: string | undefined): void => {
    const text = wire === undefined ? '(a line that was too long)' : fromWireText(wire);
    log.line(`[${name}] ${text}`);
    if (lastLines.push(text) > LIMITS.crashLines) lastLines.shift();
  };
  let hasListened = false;
  const giveUp = new AbortController();
  const command: SupervisedCommand = new SupervisedCommand({
    command: ownPorts.reduce((moved, from) => moveInLine(moved, { from, to: port }), line),
    environment: { ...environment, PORT: String(port) },
    launcher,
    longestLine: LONGEST_LINE,
    onLine: print,
    onErrorLine: print,
    onProgress: ignore,
    onExit: ignore,
    onCrash(status) {
      const printed = lastLines.splice(0);
      if (hasListened) onCrash({ status: String(status), lastLines: printed });
      log.once(`${name} ended ${status}`, 'command-ended', {
        output: name,
        status,
        message: 'it is restarted; its copies wait meanwhile',
      });
      if (command.failures >= CRASHES_BEFORE_GIVING_UP) giveUp.abort();
    },
    guard,
  });
  meter?.watch(() => command.pids());
  log.event('command', { output: name, port, isolated: launcher && 'yes' });
  const stop: StopMirror = async (timeLeft) => {
    giveUp.abort();
    const least = countdown(LIMITS.lastStepMs);
    if (await command.terminate(() => Math.max(least(), timeLeft()))) return;
    log.event('killing', { output: name, message: 'its command did not end within --grace' });
  };
  const server = {
    name: `the command of "${name}"`,
    address: { port },
    find: accepts ?? (() => isPortTaken({ host: undefined, port })),
    pids: () => command.pids(),
  };
  const timer = setTimeout(() => giveUp.abort(), LIMITS.commandStartMs);
  void aborted(stopSignal).then(() => giveUp.abort());
  const listening = waitForServer(server, giveUp.signal, log).finally(() => clearTimeout(timer));
  void listening.then((isListening) => {
    hasListened = isListening === true;
  });
  // After a stop, the replay goes on to its end, and says there that it was cut short.
  if (!source.awaitsCommands || (await listening) || stopSignal.aborted) return stop;
  await stop(() => 0);
  throw new DuplicatorError(
    'ERR_JOB_FAILED',
    `${option} did not come to listen on its PORT (${port}). Its own lines above may say why.`,
  );
}
