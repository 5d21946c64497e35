import getPort from 'get-port';
import { DuplicatorError } from '../errors.ts';
import { fromWireText } from '../http/message.ts';
import { KB, LIMITS } from '../limits.ts';
import type { HostPort } from '../net/address.ts';
import { ignore } from '../net/sockets.ts';
import type { Log } from '../observe/log.ts';
import { moveInLine } from '../process/command.ts';
import type { Environment } from '../process/environment.ts';
import type { Guard } from '../process/guard.ts';
import { loopbackEndpoints, waitForServer } from '../process/readiness.ts';
import { SupervisedCommand } from '../process/supervised-command.ts';
import { countdown } from '../time.ts';

export interface MirrorOptions {
  readonly name: string;
  /** The option that gave its command. */
  readonly option: string;
  readonly log: Log;
  readonly guard: Guard;
  readonly sourceWaits: boolean;
  readonly leadsBack: (peer: HostPort) => boolean;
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
  { name, option, log, guard, sourceWaits, leadsBack }: MirrorOptions,
): Promise<StopMirror> {
  // A shell may have put our own port in place of $PORT, and the mirror must never get there first.
  const ownPorts = (line.match(/\b\d{2,5}\b/g) ?? [])
    .map(Number)
    .filter((own) => leadsBack({ host: '127.0.0.1', port: own }));
  const print = (text: string | undefined): void =>
    log.line(`[${name}] ${text === undefined ? '(a line that was too long)' : fromWireText(text)}`);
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
      log.once(`${name} ended ${status}`, 'command-ended', {
        output: name,
        status,
        message: 'it is restarted; its copies wait meanwhile',
      });
      if (command.failures >= CRASHES_BEFORE_GIVING_UP) giveUp.abort();
    },
    guard,
  });
  log.event('command', { output: name, port, isolated: launcher && 'yes' });
  const stop: StopMirror = async (timeLeft) => {
    giveUp.abort();
    const least = countdown(LIMITS.commandGraceMs);
    if (await command.terminate(() => Math.max(least(), timeLeft()))) return;
    log.event('killing', { output: name, message: 'its command did not end within --grace' });
  };
  const server = {
    name: `the command of "${name}"`,
    endpoints: loopbackEndpoints(port),
    pids: () => command.pids(),
    accepts,
  };
  const timer = setTimeout(() => giveUp.abort(), LIMITS.commandStartMs);
  const listening = waitForServer(server, giveUp.signal, log).finally(() => clearTimeout(timer));
  if (!sourceWaits || (await listening)) return stop;
  await stop(() => 0);
  throw new DuplicatorError(
    'ERR_JOB_FAILED',
    `${option} did not come to listen on its PORT (${port}). Its own lines above may say why.`,
  );
}
