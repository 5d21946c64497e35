import type { Config } from '../../config/config.ts';
import { type Loaded, loadOptions, refuseProblems } from '../../config/load.ts';
import { withoutPassword } from '../../config/options/database.ts';
import type { Command } from '../../config/options/option.ts';
import type { Problem } from '../../config/parse.ts';
import { usageError } from '../../core/errors.ts';
import type { HostPort } from '../../core/net/address.ts';
import { formatAddress, type ListenAddress } from '../../core/net/listen.ts';
import { resolvesToServer } from '../../core/net/own-address.ts';
import type { Log } from '../../core/observe/log.ts';
import { userEnvironment } from '../../proxy/process/environment.ts';

/** A command's options, or a usage error that names each mistake. */
export async function requireOptions(command: Command, args: readonly string[], log?: Log): Promise<Loaded> {
  return acceptOptions(await loadOptions(command, args, userEnvironment()), log);
}

export function acceptOptions(loaded: Loaded, log?: Log): Loaded {
  refuseProblems(loaded.problems);
  for (const message of loaded.notes) log?.event('note', { message });
  for (const message of loaded.warnings) log?.event('warning', { message });
  return loaded;
}

/** The outputs that lead to our own port or to the app, where each copy would reach production once more. */
export async function findLoops({ outputs }: Config, own: ListenAddress, app?: ListenAddress): Promise<Problem[]> {
  const problems: Problem[] = [];
  for (const { destination, where } of outputs) {
    const { peer, label } = destination;
    const isOwn = peer && (await resolvesToServer(peer, own));
    if (!isOwn && !(peer && app && (await resolvesToServer(peer, app)))) continue;
    const text = `${where}: ${label} is ${isOwn ? "this program's" : "the app's"} own address, so every copy would reach the app again. Use another port.`;
    problems.push({ text, isUnset: false });
  }
  return problems;
}

/** For the commands that stand in front of a running server. */
export async function refuseLoops(config: Config, app: HostPort, port: number): Promise<void> {
  const own = { host: config.settings.listenHost, port };
  if (await resolvesToServer(app, own))
    throw usageError(
      `${formatAddress(app.host, port)} is this program's own address, so traffic would go round for ever. Use another port.`,
    );
  refuseProblems(await findLoops(config, own, app));
}

/** Every user of the machine can read a command line, until the process writes over it. */
export function hidePasswords(args: readonly string[]): void {
  const shown = args.map((word) => (/^(?:--?database=)?\s*postgres/.test(word) ? withoutPassword(word) : word));
  if (shown.some((word, at) => word !== args[at]))
    process.title = ['traffic-duplicator', process.argv[2], ...shown].join(' ');
}
