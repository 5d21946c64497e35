import type { Config, OutputConfig } from '../../config/config.ts';
import type { Settings } from '../../config/options/table.ts';
import type { Supervisor } from '../../copy-process/supervisor.ts';
import { weightOf } from '../../http/message.ts';
import { type IsolatedCommand, openIsolatedOutput } from '../../isolation/isolated-output.ts';
import type { KeptCalls } from '../../isolation/messages.ts';
import { IsolatedNetwork, type NetworkOptions } from '../../isolation/network.ts';
import { counted, sum } from '../../numbers.ts';
import { addDestination, type CallDestination, type CallDestinations } from '../../observe/destinations.ts';
import type { Output } from '../../pipeline/output.ts';
import { userEnvironment } from '../../process/environment.ts';
import type { Guard } from '../../process/guard.ts';
import { maskSettingsOf } from './setup.ts';

const NO_ANSWER = 'it has no recorded answer, so it gets a 503. Record it for --isolate-reply';
const NO_TRUST =
  'the TLS handshake failed, so the call is not seen. If the client brings its own certificates, give it the file in $SSL_CERT_FILE';
const NOT_REACHED = 'it is allowed, but could not be reached';

/** What every network takes from the options. */
export function networkSettingsOf(
  settings: Settings,
): Pick<NetworkOptions, 'allowed' | 'replyFiles' | 'matchIgnore' | 'routes' | 'mask' | 'environment'> {
  return {
    allowed: settings.isolateAllows,
    replyFiles: settings.isolateReplies,
    matchIgnore: settings.fakeMatchIgnore,
    routes: settings.compareRoutes,
    mask: maskSettingsOf(settings),
    environment: userEnvironment(),
  };
}

/** The networks of a process's commands, and the comparison of their calls. */
export class Isolation {
  readonly #config: Config;
  readonly #guard: Guard;
  readonly #supervisor: Supervisor;
  readonly #networks = new Map<string, IsolatedNetwork>();

  constructor(config: Config, guard: Guard, supervisor: Supervisor) {
    this.#config = config;
    this.#guard = guard;
    this.#supervisor = supervisor;
  }

  open(command: IsolatedCommand): Promise<Output> {
    const { name, port, counters, log, sourceWaits } = command;
    const { outputs } = this.#config;
    const mirror = outputs.find((output) => output.baseline && (output.name === name || output.baseline === name));
    const { settings } = outputs.find((output) => output.name === name) as OutputConfig;
    // A baseline must name its calls as its mirror does.
    const { routes, mask } = networkSettingsOf(mirror?.settings ?? settings);
    const destinations: CallDestinations = {};
    counters.destinations = destinations;
    const network = new IsolatedNetwork({
      ...networkSettingsOf(settings),
      routes,
      mask,
      port,
      keepsCalls: sourceWaits && mirror !== undefined,
      guard: this.#guard,
      mustYield: !sourceWaits,
      onNote: (message) => log.once(message, 'note', { message }),
      onDestination(more) {
        const known = destinations[`${more.kind} ${more.name}`];
        const isNews = !known || (more.unanswered > 0 && known.unanswered === 0);
        if (isNews)
          log.event('new-destination', { output: name, kind: more.kind, name: more.name, message: adviceOn(more) });
        addDestination(destinations, more);
      },
    });
    this.#networks.set(name, network);
    return openIsolatedOutput(command, network);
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
    for (const { name, baseline } of this.#config.outputs) {
      if (baseline === undefined) continue;
      const skipped = await this.#compare(name, baseline, kept.get(name) as KeptCalls, kept.get(baseline) as KeptCalls);
      if (skipped > 0)
        faults.push(`the calls of ${name} on ${counted(skipped, 'route')} were too many or too large to compare`);
    }
    return faults;
  }

  /** Gives the number of routes that could not be compared. */
  async #compare(output: string, baseline: string, own: KeptCalls, old: KeptCalls): Promise<number> {
    const { startedAt } = this.#networks.get(baseline) as IsolatedNetwork;
    const skipped = new Set([...own.incomplete, ...old.incomplete]);
    for (const route of new Set([...old.byRoute.keys(), ...own.byRoute.keys()])) {
      if (skipped.has(route)) continue;
      const [baselineCalls = [], mirrorCalls = []] = [old, own].map(({ byRoute }) => byRoute.get(route));
      const bytes = sum([...baselineCalls, ...mirrorCalls].map(({ request }) => weightOf(request)));
      const job = { type: 'calls', output, route, baseline, baselineCalls, mirrorCalls, startedAt } as const;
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
  if (unanswered === 0 || kind === 'mail') return undefined;
  return kind === 'call' ? NO_ANSWER : NOT_REACHED;
}
