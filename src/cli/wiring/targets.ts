import type { Config, OutputConfig } from '../../config/config.ts';
import type { ExchangeDestination } from '../../config/outputs/destination.ts';
import { Preparer } from '../../copy-process/child/preparer.ts';
import { Supervisor } from '../../copy-process/parent/supervisor.ts';
import { LIMITS } from '../../core/limits.ts';
import type { HttpAddress } from '../../core/net/address.ts';
import { SharedBuffers } from '../../core/net/shared-buffers.ts';
import { ignore } from '../../core/net/sockets.ts';
import { newCounters } from '../../core/observe/counters.ts';
import type { Log } from '../../core/observe/log.ts';
import { MemoryBudget } from '../../core/pipeline/memory-budget.ts';
import { replayMode } from '../../core/pipeline/source-mode.ts';
import { noteResult, Target } from '../../load/target.ts';
import { connectionsPerOutput } from '../../proxy/process/descriptors.ts';
import { Guard } from '../../proxy/process/guard.ts';
import { ProcessMeter } from '../../proxy/process/meter.ts';
import { hasProcFolder } from '../../proxy/process/process-table.ts';
import type { Stop } from '../../proxy/process/stop.ts';
import { Sandbox } from './sandbox.ts';
import { baseUrlOf, ruleSettingsOf } from './setup.ts';

/** The servers of a load test, and the commands behind them. */
export class Targets {
  /** The mirrors come first. */
  readonly all: Target[] = [];
  readonly #config: Config;
  readonly #log: Log;
  readonly #stop: Stop;
  readonly #guard = new Guard();
  readonly #buffers = new SharedBuffers();
  #sandbox: Sandbox | undefined;

  constructor(config: Config, log: Log, stop: Stop) {
    this.#config = config;
    this.#log = log;
    this.#stop = stop;
  }

  async open(hasAnswers: boolean): Promise<void> {
    const [guard, log] = [this.#guard, this.#log];
    // It is never started, since nothing is compared.
    const supervisor = new Supervisor({ guard, mustYield: false, log });
    const sandbox = await Sandbox.open(this.#config, guard, supervisor, log);
    this.#sandbox = sandbox;
    const isBaseline = ({ destination }: OutputConfig): number => Number(destination.role === 'baseline');
    for (const output of this.#config.outputs.toSorted((a, b) => isBaseline(a) - isBaseline(b)))
      this.all.push(await this.#openTarget(output, sandbox, hasAnswers));
  }

  async close(): Promise<void> {
    await Promise.all(this.all.map(({ options }) => options.output.close()));
    await this.#sandbox?.close(this.#stop.timeLeft);
  }

  async #openTarget(config: OutputConfig, sandbox: Sandbox, hasAnswers: boolean): Promise<Target> {
    const { name, destination, entries } = config;
    const isSet = (option: string): boolean => entries.some((entry) => entry.name === option && entry.value);
    // Our own defaults must not be what gives way.
    const wanted = isSet('httpConnections') ? config.settings.httpConnections : LIMITS.loadConnections;
    const connections = Math.min(wanted, connectionsPerOutput(1));
    const { httpTimeout, maxLatency, variedFields } = config.settings;
    const timeoutMs = isSet('httpTimeout') ? httpTimeout : Math.max(httpTimeout, 2 * maxLatency);
    const settings = { ...config.settings, httpConnections: connections, httpTimeout: timeoutMs };
    const meter = destination.command !== undefined && hasProcFolder() ? new ProcessMeter() : undefined;
    const budget = new MemoryBudget(LIMITS.loadedBytes);
    const output = await (destination as ExchangeDestination).open({
      name,
      settings,
      isSet,
      meter,
      counters: newCounters(name),
      log: this.#log,
      guard: this.#guard,
      buffers: this.#buffers,
      stopSignal: this.#stop.signal,
      isolation: sandbox.isolation,
      databases: sandbox.databases,
      onStop: sandbox.onStop,
      source: replayMode('files', false),
      maxConnections: connections,
      retention: hasAnswers ? { mostBytes: LIMITS.comparedBodyBytes, budget } : undefined,
      onResult: noteResult,
      onCrash: ignore,
      leadsBack: () => false,
      returns: undefined,
      waitsForTarget: false,
      isCompared: false,
      processes: 1,
    });
    const address = output.address as HttpAddress;
    const follow = { baseUrl: baseUrlOf(address), isBaseline: false, isCompared: false, limit: undefined };
    return new Target({
      name,
      output,
      connections,
      timeoutMs,
      meter,
      isBaseline: destination.role === 'baseline',
      preparer: new Preparer(ruleSettingsOf(settings, address)),
      follow: { ...follow, variedFields, source: 'files' },
      isFollowed: hasAnswers || variedFields.length > 0,
    });
  }
}
