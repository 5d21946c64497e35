import net from 'node:net';
import type { Config, OutputConfig } from '../../config/config.ts';
import type { Settings } from '../../config/options/table.ts';
import type { Supervisor } from '../../copy-process/parent/supervisor.ts';
import { counted, sum } from '../../core/helpers/numbers.ts';
import { weightOf } from '../../core/http/message.ts';
import type { Connect } from '../../core/net/connect.ts';
import { formatAddress, listen } from '../../core/net/listen.ts';
import { joinSockets } from '../../core/net/sockets.ts';
import { addDestination, type CallDestination, type CallDestinations } from '../../core/observe/destinations.ts';
import type { Output } from '../../core/pipeline/output.ts';
import { userEnvironment } from '../../proxy/process/environment.ts';
import type { Guard } from '../../proxy/process/guard.ts';
import { type IsolatedCommand, openIsolatedOutput } from '../../sandbox/isolation/isolated-output.ts';
import type { KeptCalls } from '../../sandbox/isolation/messages.ts';
import { IsolatedNetwork, type NetworkOptions } from '../../sandbox/isolation/network.ts';
import { maskSettingsOf } from './setup.ts';

const NO_ANSWER = 'it has no recorded answer, so it gets a 503. Record it for --isolate-reply';
const NO_TRUST =
  'the TLS handshake failed, so the call is not seen. If the client brings its own certificates, give it the file in $SSL_CERT_FILE';
const NOT_SEEN =
  'it is not HTTP or mail, or it went past a limit on size, time or connections, so the call is not seen';
const NOT_REACHED = 'it is allowed, but could not be reached';

/** What every network takes from the options. */
export function networkSettingsOf(
  settings: Settings,
): Pick<
  NetworkOptions,
  'allowed' | 'replyFiles' | 'matchIgnore' | 'routes' | 'comparedHeaders' | 'mask' | 'environment'
> {
  return {
    allowed: settings.isolateAllows,
    replyFiles: settings.isolateReplies,
    matchIgnore: settings.fakeMatchIgnore,
    routes: settings.compareRoutes,
    comparedHeaders: settings.compareHeaders,
    mask: maskSettingsOf(settings),
    environment: userEnvironment(),
  };
}

/** The networks of a process's commands, and the comparison of their calls. */
export class Isolation {
  readonly #config: Config;
  readonly #guard: Guard;
  readonly #supervisor: Supervisor;
  readonly #waysIn = new Map<string, Connect>();
  readonly #networks = new Map<string, IsolatedNetwork>();

  constructor(config: Config, guard: Guard, supervisor: Supervisor) {
    this.#config = config;
    this.#guard = guard;
    this.#supervisor = supervisor;
  }

  open(command: IsolatedCommand): Promise<Output> {
    const { name, port, environment, database, counters, log, source } = command;
    const { outputs } = this.#config;
    const mirror = outputs.find(
      (output) => output.baselines.length > 0 && [output.name, ...output.baselines].includes(name),
    );
    const { settings } = outputs.find((output) => output.name === name) as OutputConfig;
    // A baseline must name its calls as its mirror does.
    const { routes, comparedHeaders, mask } = networkSettingsOf(mirror?.settings ?? settings);
    const destinations: CallDestinations = {};
    counters.destinations = destinations;
    const network = new IsolatedNetwork({
      ...networkSettingsOf(settings),
      allowed: [...settings.isolateAllows, ...(database ? [database] : [])],
      environment,
      routes,
      comparedHeaders,
      mask,
      port,
      keepsCalls: source.kind !== 'live' && mirror !== undefined,
      guard: this.#guard,
      mustYield: source.yieldsToApp,
      onNote: (message) => log.once(message, 'note', { message }),
      onDestination(more) {
        if (database && more.name === formatAddress(database.host, database.port)) return;
        const known = destinations[`${more.kind} ${more.name}`];
        const isNews = !known || (more.unanswered > 0 && known.unanswered === 0);
        if (isNews)
          log.event('new-destination', { output: name, kind: more.kind, name: more.name, message: adviceOn(more) });
        addDestination(destinations, more);
      },
    });
    this.#networks.set(name, network);
    return openIsolatedOutput(
      {
        ...command,
        openOutput: (connect) => {
          if (connect) this.#waysIn.set(name, connect);
          return command.openOutput(connect);
        },
      },
      network,
    );
  }

  /** Lets this machine reach a command at its own port, for as long as the process runs. */
  async letIn(name: string, port: number): Promise<void> {
    const connect = this.#waysIn.get(name) as Connect;
    const server = net.createServer((client) => {
      const inner = connect(() => joinSockets(client, inner)).on('error', () => client.destroy());
      client.on('error', () => inner.destroy());
    });
    await listen(server, { host: '127.0.0.1', port });
  }

  /** For after a replay's last answer. Gives what keeps the verdict from being whole. */
  async compareCalls(): Promise<string[]> {
    const networks = [...this.#networks];
    const haveLasted = await Promise.all(networks.map(([, network]) => network.quiet()));
    const kept = new Map(
      await Promise.all(networks.map(async ([name, network]) => [name, await network.calls()] as const)),
    );
    const lost = networks.filter(([name], at) => !haveLasted[at] || !kept.get(name));
    if (lost.length > 0) return lost.map(([name]) => `the isolated network of ${name} was lost`);

    const faults: string[] = [];
    for (const { name, baselines } of this.#config.outputs) {
      if (baselines.length === 0) continue;
      const skipped = await this.#compare([name, ...baselines], kept as ReadonlyMap<string, KeptCalls>);
      if (skipped > 0)
        faults.push(`the calls of ${name} on ${counted(skipped, 'route')} were too many or too large to compare`);
    }
    return faults;
  }

  /** `names` are those of a mirror and of its baselines. Gives the number of routes that could not be compared. */
  async #compare(names: readonly string[], kept: ReadonlyMap<string, KeptCalls>): Promise<number> {
    const [output = '', baseline = ''] = names;
    const { startedAt } = this.#networks.get(baseline) as IsolatedNetwork;
    const all = names.map((name) => kept.get(name) as KeptCalls);
    const skipped = new Set(all.flatMap(({ incomplete }) => [...incomplete]));
    for (const route of new Set(all.slice(0, 2).flatMap(({ byRoute }) => [...byRoute.keys()]))) {
      if (skipped.has(route)) continue;
      const sides = names.map((name, at) => ({ output: name, calls: all[at]?.byRoute.get(route) ?? [] }));
      const bytes = sum(sides.flatMap(({ calls }) => calls.map(({ request }) => weightOf(request))));
      const job = { type: 'calls', output, route, sides, startedAt } as const;
      const isWhole = await new Promise((resolve) =>
        this.#supervisor.run(job, bytes, (loss, hasFailed) => resolve(!loss && !hasFailed)),
      );
      if (!isWhole) skipped.add(route);
    }
    return skipped.size;
  }
}

function adviceOn({ kind, unanswered }: CallDestination): string | undefined {
  if (kind === 'handshake') return NO_TRUST;
  if (kind === 'refused') return NOT_SEEN;
  if (unanswered === 0 || kind === 'mail') return undefined;
  return kind === 'call' ? NO_ANSWER : NOT_REACHED;
}
