import type { Socket } from 'node:net';
import type { OutputConfig } from '../../config/config.ts';
import { type Config, hasAnswersRead, isCompared } from '../../config/config.ts';
import { CompareQueue } from '../../copy-process/compare-queue.ts';
import { Supervisor } from '../../copy-process/supervisor.ts';
import { makeField } from '../../http/message.ts';
import { SECOND } from '../../limits.ts';
import type { Middleware } from '../../middleware/middleware.ts';
import { unmapped } from '../../net/address.ts';
import type { ListenAddress } from '../../net/listen.ts';
import { isSameServer } from '../../net/own-address.ts';
import { SharedBuffers } from '../../net/shared-buffers.ts';
import { type Counters, newCounters } from '../../observe/counters.ts';
import type { Log } from '../../observe/log.ts';
import type { Intake } from '../../pipeline/admission.ts';
import type { Branch } from '../../pipeline/branch.ts';
import { idMaker } from '../../pipeline/exchange.ts';
import { FanOut } from '../../pipeline/fan-out.ts';
import { MemoryBudget } from '../../pipeline/memory-budget.ts';
import type { GateMaker } from '../../pipeline/output.ts';
import { connectionsPerOutput } from '../../process/descriptors.ts';
import { userEnvironment } from '../../process/environment.ts';
import { Guard } from '../../process/guard.ts';
import type { Tally } from '../../report/tally.ts';
import { HttpTap } from '../../tee/http-tap.ts';
import type { RawOutput } from '../../tee/raw-output.ts';
import type { Tap } from '../../tee/relay.ts';
import { within } from '../../time.ts';
import { type BranchContext, openBranch, openRawOutput } from './branches.ts';
import { tapHints } from './hints.ts';
import { type MemoryPlan, planMemory } from './memory.ts';

export interface CopyingOptions {
  readonly log: Log;
  /** A replayed source waits when a queue is full; a live one drops. */
  readonly sourceWaits?: boolean;
  readonly waitsForTarget?: boolean;
  /** The source is files, so no live traffic stands behind it. */
  readonly isRecorded?: boolean;
  /** The addresses at which we listen, or the app does. */
  readonly ownAddresses?: readonly ListenAddress[];
  /** The port that a wrapped app listens on, and that no client should be sent to. */
  readonly innerPort?: number | undefined;
  readonly guard?: Guard;
  /** How many processes share the limits. */
  readonly processes?: number;
  readonly makeGate?: GateMaker | undefined;
  readonly onTally?: (more: Tally) => void;
}

/** The whole copy path of one process. */
export interface Copying {
  readonly counters: readonly Counters[];
  readonly memory: MemoryPlan;
  readonly intake: Intake;
  readonly wantsResponses: boolean;
  /** `onTwin` sees the connection of each twin. */
  makeTaps(client: Socket | undefined, onTwin?: (output: string, socket: Socket) => void): Tap[];
  stopAdmitting(): void;
  /** Resolves when every copy has ended. */
  drained(): Promise<void>;
  /** For a replay that has drained: compares the calls of isolated commands. Gives what kept it from that. */
  compareCalls(): Promise<string[]>;
  /** Drops what is left, and ignores what still comes. The outputs' commands get `timeLeft` to end. */
  close(timeLeft: () => number): Promise<void>;
}

export async function openCopying(config: Config, options: CopyingOptions): Promise<Copying> {
  const { settings } = config;
  const {
    log,
    sourceWaits = false,
    waitsForTarget = false,
    ownAddresses = [],
    guard = new Guard(),
    processes = 1,
    makeGate,
    onTally = () => {},
  } = options;
  const memory = planMemory(config, processes);
  const { shareBytes, maxBodyBytes } = memory;
  let middleware: Middleware | undefined;
  let isAdmitting = true;
  const commandStops: ((timeLeft: () => number) => Promise<void>)[] = [];

  const supervisor = new Supervisor({ guard, mustYield: !sourceWaits, log });
  supervisor.listen({ onMessage: ({ tallies }) => tallies.forEach(onTally) });
  const gapCounter = config.outputs.some(isCompared)
    ? new (await import('../../copy-process/gap-counter.ts')).GapCounter(supervisor, onTally)
    : undefined;
  const compareQueue = new CompareQueue({ supervisor, shareBytes: shareBytes / 2, sourceWaits, gapCounter });
  const isolation = settings.isolate
    ? new (await import('./isolation.ts')).Isolation(config, guard, supervisor)
    : undefined;
  const context: BranchContext = {
    log,
    sourceWaits,
    processes,
    makeGate,
    waitsForTarget,
    outputs: config.outputs,
    isRecorded: options.isRecorded ?? false,
    leadsBack: (peer) => ownAddresses.some((own) => isSameServer(peer, own)),
    guard,
    isolation,
    onStop: (stop) => commandStops.push(stop),
    supervisor,
    compareQueue,
    gapCounter,
    shareBytes,
    keepsResponses: sourceWaits,
    maxConnections: connectionsPerOutput(config.outputs.length),
    buffers: new SharedBuffers(),
    answerBudget: new MemoryBudget(sourceWaits ? Math.max(settings.memoryLimit, shareBytes) : shareBytes / 2),
    recordOutputResponse: (exchange) => (middleware ?? fanOut).recordOutputResponse(exchange),
  };

  const counters: Counters[] = [];
  const branches: Branch[] = [];
  const rawOutputs = new Map<string, RawOutput>();
  for (const output of config.outputs) {
    const { name, destination } = output;
    const own = newCounters(name);
    counters.push(own);
    if (destination.role === 'twin') rawOutputs.set(name, openRawOutput(output, destination.peer, own, context));
    else branches.push(await openBranch(output, destination, own, context));
  }
  if (config.outputs.some(needsCopyProcess)) supervisor.start();

  const fanOut = new FanOut(
    branches,
    config.outputs.some(isCompared) ? (request) => compareQueue.writes.see(request) : undefined,
  );
  const wantsResponses =
    branches.some((branch) => branch.wantsResponse) ||
    (settings.middleware !== undefined && (settings.trackResponse || sourceWaits));
  if (settings.middleware !== undefined && branches.length > 0) {
    const { Middleware } = await import('../../middleware/middleware.ts');
    const program = { command: settings.middleware, environment: userEnvironment() };
    middleware = new Middleware({
      ...program,
      guard,
      next: fanOut,
      wantsResponse: wantsResponses,
      maxBodyBytes,
      shareBytes,
      sourceWaits,
      log,
    });
  }

  const first: Intake = middleware ?? fanOut;
  const intake: Intake = {
    admit: (request, receipt) => (isAdmitting ? first.admit(request, receipt) : void receipt?.cutShort()),
    refuse: (loss, request) => isAdmitting && first.refuse(loss, request),
    noteUnusable: (gap, request) => isAdmitting && first.noteUnusable(gap, request),
    ready: () => (first.ready() ?? compareQueue.ready() ?? gapCounter?.ready())?.then(intake.ready),
  };
  const tapOptions = {
    intake,
    maxBodyBytes,
    budget: new MemoryBudget(memory.readingBytes),
    nextId: idMaker(),
    ...tapHints(log, options.innerPort),
  };

  return {
    counters,
    memory,
    intake,
    wantsResponses,
    makeTaps(client, onTwin) {
      if (!isAdmitting) return [];
      const address = settings.realIpHeader && unmapped(client?.remoteAddress ?? '');
      const realIp = address ? makeField(settings.realIpHeader as string, address) : undefined;
      const taps: Tap[] = branches.length > 0 ? [new HttpTap(tapOptions, realIp)] : [];
      for (const [name, output] of rawOutputs) taps.push(...output.open(onTwin && ((socket) => onTwin(name, socket))));
      return taps;
    },
    stopAdmitting() {
      isAdmitting = false;
    },
    async drained() {
      for (const branch of branches) branch.options.output.flushNow?.();
      const allDrained = async (): Promise<void> =>
        void (await Promise.all([...branches, ...rawOutputs.values()].map((part) => part.drained())));
      await middleware?.drained(
        config.outputs.some((output) => output.settings.httpTrackResponse) ? allDrained : undefined,
      );
      await allDrained();
      // Again, since an output's response may have become a copy for a recording.
      await allDrained();
      await supervisor.drained();
    },
    compareCalls: async () => (await isolation?.compareCalls()) ?? [],
    async close(timeLeft) {
      isAdmitting = false;
      await middleware?.close();
      const parts = [...branches, ...rawOutputs.values(), supervisor];
      // A disk that hangs must not hold up the exit.
      await within(2 * SECOND, Promise.allSettled(parts.map(async (part) => part?.close())));
      gapCounter?.flush();
      await Promise.all(commandStops.map((stop) => stop(timeLeft)));
    },
  };
}

/** Other outputs start it with their first costly copy. */
function needsCopyProcess(output: OutputConfig): boolean {
  return hasAnswersRead(output) || output.settings.redactFields.length > 0;
}
