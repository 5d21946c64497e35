import { type ChildProcess, fork } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { within } from '../../core/helpers/time.ts';
import { LIMITS, MB, SECOND } from '../../core/limits.ts';
import type { Connect } from '../../core/net/connect.ts';
import { ignore } from '../../core/net/sockets.ts';
import type { CallDestination } from '../../core/observe/destinations.ts';
import type { Environment } from '../../proxy/process/environment.ts';
import type { Guard } from '../../proxy/process/guard.ts';
import { lowerPriority } from '../../proxy/process/priority.ts';
import { acceptsThrough, bridgeConnector } from './bridge.ts';
import type { Entrance, FromGateway, GatewaySetup, KeptCalls, ToGateway } from './messages.ts';
import { isolatedEnvironment, TRUST_VARIABLES } from './variables.ts';

export interface NetworkOptions extends Omit<GatewaySetup, 'bridge' | 'trustedFiles'> {
  /** The command's, before it is isolated. */
  readonly environment: Environment;
  readonly guard: Guard;
  /** It shares its machine with production traffic. */
  readonly mustYield: boolean;
  readonly onNote: (message: string) => void;
  readonly onDestination: (more: CallDestination) => void;
}

/** Why there is no network, or none any more. */
export interface Failure {
  readonly message: string;
  readonly isOfMachine: boolean;
}

const LAST_WORDS_MS = SECOND;

/** The network of one isolated command, as our own process sees it. */
export class IsolatedNetwork {
  /** Opens a connection to the command's PORT. */
  readonly connect: Connect;
  /** Resolves when the network could not be made, or has been lost. */
  readonly failed: Promise<Failure>;
  readonly startedAt: number = Date.now();
  readonly #options: NetworkOptions;
  readonly #bridge = `\0traffic-duplicator-${randomUUID()}`;
  readonly #gateway: ChildProcess;
  readonly #exited: Promise<void>;
  readonly #answers = new EventEmitter();
  #fail: (failure: Failure) => void = ignore;

  constructor(options: NetworkOptions) {
    const { guard, mustYield, environment } = options;
    const { PATH, TMPDIR, DYNO } = environment;
    this.#options = options;
    this.connect = bridgeConnector(this.#bridge);
    this.failed = new Promise((resolve) => {
      this.#fail = resolve;
    });
    this.#gateway = fork(new URL('./gateway.mjs', import.meta.url), {
      execArgv: [`--max-old-space-size=${LIMITS.isolationHeapBytes / MB}`, '--max-semi-space-size=4'],
      // It needs no secret, and no setting of the app's may act on it.
      env: { PATH, TMPDIR, DYNO },
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
      detached: true,
    });
    const { pid } = this.#gateway;
    const release = guard.watch(pid);
    if (pid !== undefined) lowerPriority(pid, mustYield);
    this.#gateway.on('message', (message: FromGateway) => this.#receive(message));
    this.#gateway.on('error', ({ message }) => this.#fail({ message, isOfMachine: false }));
    this.#exited = new Promise((resolve) => {
      this.#gateway.once('exit', (code, signal) => {
        release();
        this.#fail({ message: `the process that answers its calls ended (${signal ?? code})`, isOfMachine: false });
        resolve();
      });
    });
  }

  /** Makes the network, and proves that it is shut. Undefined where `failed` has the reason that there is none. */
  async open(): Promise<Entrance | undefined> {
    const { environment, guard, mustYield, onNote, onDestination, ...given } = this.#options;
    const trustedFiles = TRUST_VARIABLES.flatMap((name) => environment[name] || []);
    const setup = { ...given, bridge: this.#bridge, trustedFiles };
    const ready = await this.#ask({ type: 'start', setup }, 'ready', LIMITS.isolationStartMs);
    if (!ready) return undefined;
    return { ...ready.entrance, environment: isolatedEnvironment(environment, ready.entrance.environment) };
  }

  accepts(): Promise<boolean> {
    return acceptsThrough(this.connect);
  }

  /** Says whether the network has lasted until the command made no more calls. */
  async quiet(): Promise<boolean> {
    return (await this.#ask({ type: 'await quiet' }, 'quiet', 2 * LIMITS.quietWaitMs)) !== undefined;
  }

  async calls(): Promise<KeptCalls | undefined> {
    return (await this.#ask({ type: 'give calls' }, 'calls', LIMITS.quietWaitMs))?.calls;
  }

  /** For when the command has ended. */
  async close(): Promise<void> {
    await this.#ask({ type: 'give destinations' }, 'destinations', LAST_WORDS_MS);
    if (this.#gateway.connected) this.#gateway.disconnect();
    if (!(await within(LAST_WORDS_MS, this.#exited))) this.#gateway.kill('SIGKILL');
  }

  #receive(message: FromGateway): void {
    if (message.type === 'failed') this.#fail(message);
    else if (message.type === 'note') this.#options.onNote(message.message);
    else if (message.type === 'destinations') message.destinations.forEach(this.#options.onDestination);
    this.#answers.emit(message.type, message);
  }

  /** Undefined when the gateway fails first, which includes not answering in time. */
  async #ask<Type extends FromGateway['type']>(
    question: ToGateway,
    type: Type,
    mostMs: number,
  ): Promise<Extract<FromGateway, { type: Type }> | undefined> {
    const answer = new Promise<Extract<FromGateway, { type: Type }>>((resolve) => this.#answers.once(type, resolve));
    const outcome = Promise.race([this.failed.then(() => undefined), answer]);
    if (this.#gateway.connected) this.#gateway.send(question, ignore);
    if (!(await within(mostMs, outcome)))
      this.#fail({ message: `its network gave no answer within ${mostMs / SECOND} s`, isOfMachine: false });
    return outcome;
  }
}
