import type { Config } from '../../config/config.ts';
import { type Loaded, loadOptions, refuseProblems } from '../../config/load.ts';
import type { Command } from '../../config/options/option.ts';
import { usageError } from '../../errors.ts';
import type { HostPort } from '../../net/address.ts';
import { formatAddress, isLoopback } from '../../net/listen.ts';
import type { Log } from '../../observe/log.ts';
import { userEnvironment } from '../../process/environment.ts';

/** A command's options, or a usage error that names each mistake. */
export async function requireOptions(command: Command, args: readonly string[], log?: Log): Promise<Loaded> {
  const loaded = await loadOptions(command, args, userEnvironment());
  refuseProblems(loaded.problems);
  for (const message of loaded.notes) log?.event('note', { message });
  return loaded;
}

/** A relay or a twin that leads back to our own port would open connections without end. */
export function refuseLoops(config: Config, app: HostPort, port: number): void {
  const own = config.settings.teeInterface;
  const twins = config.outputs.flatMap(({ destination }) => (destination.role === 'twin' ? [destination.peer] : []));
  const isOwn = (host: string): boolean =>
    host === own ||
    (isLoopback(host) &&
      (own === undefined || own === '0.0.0.0' || own === '::' || (host === 'localhost' && isLoopback(own))));
  const loop = [app, ...twins].find((address) => address.port === port && isOwn(address.host));
  if (loop)
    throw usageError(
      `${formatAddress(loop.host, port)} is this program's own address, so traffic would go round for ever. Use another port.`,
    );
}
