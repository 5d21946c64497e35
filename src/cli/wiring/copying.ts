import type { Socket } from 'node:net';
import type { Report } from '../../analysis/report/report.ts';
import type { Tally } from '../../analysis/report/tally/tally.ts';
import { type Config, hasAnswersRead, isCompared, isFollowed, type OutputConfig } from '../../config/config.ts';
import { Supervisor } from '../../copy-process/parent/supervisor.ts';
import { countdown, within } from '../../core/helpers/time.ts';
import { makeField } from '../../core/http/message.ts';
import { SECOND } from '../../core/limits.ts';
import { type HttpAddress, originOf, unmapped } from '../../core/net/address.ts';
import type { ListenAddress } from '../../core/net/listen.ts';
import { isSameServer } from '../../core/net/own-address.ts';
import { SharedBuffers } from '../../core/net/shared-buffers.ts';
import { type Counters, newCounters } from '../../core/observe/counters.ts';
import type { Log } from '../../core/observe/log.ts';
import type { Intake } from '../../core/pipeline/admission.ts';
import type { Branch } from '../../core/pipeline/branch.ts';
import { idMaker } from '../../core/pipeline/exchange.ts';
import { FanOut } from '../../core/pipeline/fan-out.ts';
import { MemoryBudget } from '../../core/pipeline/memory-budget.ts';
import type { GateMaker } from '../../core/pipeline/output.ts';
import { Returns } from '../../core/pipeline/returns.ts';
import { LIVE, type SourceMode } from '../../core/pipeline/source-mode.ts';
import { type ReplayOrder, Turns } from '../../core/pipeline/turns.ts';
import { connectionsPerOutput } from '../../proxy/process/descriptors.ts';
import { userEnvironment } from '../../proxy/process/environment.ts';
import { Guard } from '../../proxy/process/guard.ts';
import { type Stop, stepMs } from '../../proxy/process/stop.ts';
import { HttpTap } from '../../proxy/tee/http-tap.ts';
import type { RawOutput } from '../../proxy/tee/raw-output.ts';
import type { Tap } from '../../proxy/tee/relay.ts';
import type { Middleware } from '../../traffic/middleware/middleware.ts';
import { type BranchContext, openBranch, openRawOutput } from './branches.ts';
import { tapHints } from './hints.ts';
import { type MemoryPlan, planMemory } from './memory.ts';
import { comparedOf } from './results.ts';
import { Sandbox } from './sandbox.ts';

export interface CopyingOptions extends Partial<Pick<BranchContext, 'meterFor' | 'onResult'>> {
  readonly log: Log;
  readonly stop: Stop;
  readonly source?: SourceMode;
  /** The addresses at which we listen, or the app does. */
  readonly ownAddresses?: readonly ListenAddress[];
  /** The port that a wrapped app listens on, and that no client should be sent to. */
  readonly innerPort?: number | undefined;
  readonly guard?: Guard;
  /** How many processes share the limits. */
  readonly processes?: number;
  readonly makeGate?: GateMaker | undefined;
  readonly onTally?: (more: Tally) => void;
  readonly onSessionsLost?: () => void;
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
  /** Shutdown is near: from now on, no copy waits for a batch. */
  flushNow(): void;
  /** Resolves when every copy has ended. */
  drained(): Promise<void>;
  /** Resolves once each copy that has ended so far has its result in a tally. */
  judged(): Promise<void>;
  /** For a replay that has drained: compares the calls of isolated commands. Gives what kept it from that. */
  compareCalls(): Promise<string[]>;
  /** The same for the rows that commands have changed in their databases. */
  compareRows(): Promise<string[]>;
  readonly migrations: Report['migrations'];
  /** For a replay that has drained: from now on only mirrors and their baselines get copies, and none adds to a tally. */
  beginExtraPlays(): Promise<void>;
  /** The address at which somebody can try a mirror by hand. An isolated one gets a way in for that. */
  addressOf(output: string): Promise<string>;
  /** Drops what is left, and ignores what still comes. The outputs' commands get `timeLeft` to end. */
  close(timeLeft: () => number): Promise<void>;
}

export async function openCopying(config: Config, options: CopyingOptions): Promise<Copying> {
  const { settings } = config;
  const {
    log,
    stop,
    source = LIVE,
    ownAddresses = [],
    guard = new Guard(),
    processes = 1,
    makeGate,
    onTally: addTally = () => {},
  } = options;
  let isCounting = true;
  const onTally = (more: Tally): void => void (isCounting && addTally(more));
  const memory = planMemory(config, processes);
  const { shareBytes, maxBodyBytes } = memory;
  let middleware: Middleware | undefined;
  let isAdmitting = true;

  const supervisor = new Supervisor({ guard, mustYield: source.yieldsToApp, log });
  supervisor.listen({
    onMessage: ({ tallies }) => tallies.forEach(onTally),
    onLost: () => config.outputs.some(isFollowed) && options.onSessionsLost?.(),
  });
  const gapCounter = config.outputs.some(isCompared)
    ? new (await import('../../copy-process/parent/gap-counter.ts')).GapCounter(supervisor, onTally)
    : undefined;
  const { talliesOfCrash } = gapCounter ? await import('./crashes.ts') : {};
  const hasBacklog = source.dropsWhenFull && config.outputs.some(isFollowed);
  const compareQueue = config.outputs.some(hasAnswersRead)
    ? new (await import('../../copy-process/parent/compare-queue.ts')).CompareQueue({
        supervisor,
        shareBytes: shareBytes / 2,
        source,
        hasBacklog,
        gapCounter,
      })
    : undefined;
  const backlog =
    compareQueue && hasBacklog
      ? new (await import('../../copy-process/parent/backlog.ts')).Backlog(() => compareQueue.fill)
      : undefined;
  const sandbox = await Sandbox.open(config, guard, supervisor, log);
  const { isolation, databases } = sandbox;
  const returns = ownAddresses.length > 0 ? new Returns() : undefined;
  const context: BranchContext = {
    returns,
    log,
    source,
    processes,
    makeGate,
    outputs: config.outputs,
    leadsBack: (peer) => ownAddresses.some((own) => isSameServer(peer, own)),
    guard,
    isolation,
    databases,
    stopSignal: stop.signal,
    onStop: sandbox.onStop,
    supervisor,
    compareQueue,
    gapCounter,
    backlog,
    turns: new Turns(orderOf(config, source), () => supervisor.caughtUp()),
    meterFor: options.meterFor,
    onResult: options.onResult,
    onCrash: (output, crash) => talliesOfCrash?.(config, output, crash).forEach(addTally),
    shareBytes,
    maxConnections: connectionsPerOutput(config.outputs.length),
    buffers: new SharedBuffers(),
    answerBudget: new MemoryBudget(source.dropsWhenFull ? shareBytes / 2 : Math.max(settings.memoryLimit, shareBytes)),
    recordOutputResponse: (exchange) => (middleware ?? fanOut).recordOutputResponse(exchange),
  };

  const counters: Counters[] = [];
  const branches: Branch[] = [];
  const rawOutputs = new Map<string, RawOutput>();
  try {
    for (const output of config.outputs) {
      const { name, destination } = output;
      const own = newCounters(name);
      counters.push(own);
      if (destination.role === 'twin') rawOutputs.set(name, openRawOutput(output, destination.peer, own, context));
      else branches.push(await openBranch(output, destination, own, context));
    }
    await databases?.begin();
  } catch (error) {
    const timeLeft = countdown(settings.grace);
    await sandbox.close(() => Math.min(timeLeft(), stop.timeLeft()));
    throw error;
  }
  if (config.outputs.some(needsCopyProcess)) supervisor.start();

  const fanOut = new FanOut(
    branches,
    config.outputs.some(isCompared) ? (request) => compareQueue?.writes.see(request) : undefined,
  );
  const wantsResponses =
    branches.some((branch) => branch.wantsResponse) ||
    (settings.middleware !== undefined && (settings.trackResponse || source.keepsResponses));
  const startMiddleware = async (): Promise<void> => {
    if (settings.middleware === undefined || branches.length === 0) return;
    await middleware?.close();
    const { Middleware } = await import('../../traffic/middleware/middleware.ts');
    const program = { command: settings.middleware, environment: userEnvironment() };
    middleware = new Middleware({
      ...program,
      guard,
      next: fanOut,
      wantsResponse: wantsResponses,
      maxBodyBytes,
      shareBytes,
      source,
      log,
    });
  };
  await startMiddleware();

  const first = (): Intake => middleware ?? fanOut;
  const intake: Intake = {
    admit: (request, receipt) => (isAdmitting ? first().admit(request, receipt) : void receipt?.cutShort()),
    refuse(loss, request) {
      if (loss === 'skipped_copy' && request) returns?.see(request);
      if (isAdmitting) first().refuse(loss, request);
    },
    noteUnusable: (gap, request) => isAdmitting && first().noteUnusable(gap, request),
    ready: () => (first().ready() ?? compareQueue?.ready() ?? gapCounter?.ready())?.then(intake.ready),
  };
  const tapOptions = {
    intake,
    maxBodyBytes,
    budget: new MemoryBudget(memory.readingBytes),
    nextId: idMaker(),
    hashesLargeBodies: config.outputs.some(isCompared),
    ...tapHints(log, options.innerPort),
  };

  const flushNow = (): void => {
    for (const branch of branches) branch.options.output.flushNow?.();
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
    flushNow,
    async drained() {
      flushNow();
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
    async judged() {
      await supervisor.caughtUp();
      gapCounter?.flush();
    },
    compareCalls: async () => (await isolation?.compareCalls()) ?? [],
    compareRows: async () => (await databases?.compareRows()) ?? [],
    migrations: databases?.migrations,
    async beginExtraPlays() {
      gapCounter?.flush();
      isCounting = false;
      const joined = config.outputs.filter((output) => comparedOf(output).isJoined).map(({ name }) => name);
      fanOut.keepOnly((branch) => joined.includes(branch.options.counters.output));
      // The first one was told that its input had ended.
      await startMiddleware();
    },
    async addressOf(name) {
      const branch = branches.find(({ options }) => options.counters.output === name);
      const address = branch?.options.output.address as HttpAddress;
      await isolation?.letIn(name, address.port);
      return originOf(address);
    },
    async close(timeLeft) {
      isAdmitting = false;
      await middleware?.close();
      const parts = [...branches, ...rawOutputs.values(), supervisor];
      // A disk that hangs must not hold up the exit.
      await within(stepMs(timeLeft, 2 * SECOND), Promise.allSettled(parts.map(async (part) => part?.close())));
      gapCounter?.flush();
      await sandbox.close(timeLeft);
    },
  };
}

/** Other outputs start it with their first costly copy. */
function needsCopyProcess(output: OutputConfig): boolean {
  return hasAnswersRead(output) || output.settings.redactFields.length > 0;
}

/** Only files can wait for every side. */
function orderOf({ outputs, settings: { database, compareCost } }: Config, source: SourceMode): ReplayOrder {
  const mirrors = outputs.filter(({ baselines }) => baselines.length > 0);
  if (source.kind !== 'files' || mirrors.length === 0) return 'concurrent';
  if (compareCost !== undefined) return 'in turn';
  // Only then does each query belong to its request.
  return database || mirrors.every(({ settings }) => settings.httpConnections === 1) ? 'one at a time' : 'writes alone';
}
