import type { HttpAddress } from '../../net/address.ts';
import { originOf } from '../../net/address.ts';
import type { Connect } from '../../net/connect.ts';
import { httpAddress } from '../../net/parse-address.ts';
import type { Output } from '../../pipeline/output.ts';
import { logWaiting } from '../../pipeline/output.ts';
import type { Destination, OutputContext } from './destination.ts';
import { addressList } from './destination.ts';

// Long enough to gather a batch under load, and too short for anyone to notice.
const GATHER_MS = 3;

export const AS_BASELINE = ', as the baseline';

export function httpDestinations(role: 'mirror' | 'baseline'): (value: string) => Destination[] {
  return (value) =>
    addressList(value).map(({ address: written, limit }) => {
      const address = httpAddress(written);
      const label = originOf(address) + address.prefix;
      return {
        kind: role === 'mirror' ? 'http' : 'baseline',
        role,
        label,
        limit,
        peer: address,
        describe: (share, settings) => [
          `copies ${share} to ${label}${role === 'baseline' ? AS_BASELINE : ''}`,
          address.authorization && 'sends Basic credentials (***)',
          settings.originalHost && "keeps the client's Host header",
          address.secure && settings.httpSkipVerify && 'does not check the certificate',
        ],
        open: (context) => openHttpOutput(address, context),
      };
    });
}

export async function openHttpOutput(
  address: HttpAddress,
  context: OutputContext,
  connectInside?: Connect,
): Promise<Output> {
  const { settings, sourceWaits } = context;
  const { HttpOutput } = await import('../../outputs/http/output.ts');
  return new HttpOutput({
    ...context,
    address,
    connectInside,
    skipVerify: settings.httpSkipVerify,
    redirects: settings.httpRedirects,
    maxConnections: Math.min(Math.ceil(settings.httpConnections / context.processes), context.maxConnections),
    timeoutMs: settings.httpTimeout,
    gatherMs: sourceWaits ? 0 : GATHER_MS,
    shedsStandingQueue: !sourceWaits && !context.isSet('httpQueueLength'),
    onDown: (error) => logWaiting(context, error),
    retryForMs: sourceWaits ? settings.httpTimeout : 0,
  });
}
