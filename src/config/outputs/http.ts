import { type HttpAddress, originOf } from '../../core/net/address.ts';
import type { Connect } from '../../core/net/connect.ts';
import { httpAddress } from '../../core/net/parse-address.ts';
import { logWaiting, type Output } from '../../core/pipeline/output.ts';
import { addressList, type Destination, type OutputContext } from './destination.ts';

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
  const { settings, source } = context;
  const { HttpOutput } = await import('../../traffic/outputs/http/output.ts');
  return new HttpOutput({
    ...context,
    address,
    connectInside,
    isRecorded: source.kind === 'files',
    skipVerify: settings.httpSkipVerify,
    redirects: settings.httpRedirects,
    maxConnections: Math.min(Math.ceil(settings.httpConnections / context.processes), context.maxConnections),
    timeoutMs: settings.httpTimeout,
    waitsLikeTheApp: context.isCompared && !context.isSet('httpTimeout'),
    gatherMs: source.yieldsToApp ? GATHER_MS : 0,
    shedsStandingQueue: source.dropsWhenFull && !context.isSet('httpQueueLength'),
    onDown(error) {
      context.counters.isDown = true;
      logWaiting(context, error);
    },
    retryForMs: source.dropsWhenFull ? 0 : settings.httpTimeout,
  });
}
