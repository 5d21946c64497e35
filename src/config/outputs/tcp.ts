import { connector } from '../../core/net/connect.ts';
import { formatAddress } from '../../core/net/listen.ts';
import { hostPort } from '../../core/net/parse-address.ts';
import { BatchingOutput } from '../../traffic/outputs/batching.ts';
import { addressList, type Destination, withResponses } from './destination.ts';

export function tcpDestinations(value: string): Destination[] {
  return addressList(value).map(({ address, limit }) => {
    const peer = hostPort(address);
    const label = formatAddress(peer.host, peer.port);
    return {
      kind: 'tcp',
      role: 'recorder',
      label,
      limit,
      peer,
      describe: (share, settings) => [
        `streams ${withResponses(share, settings)} to ${label}${settings.tcpSecure ? ', over TLS' : ''}`,
      ],
      async open(context) {
        const { settings, name, log } = context;
        const { TcpSink } = await import('../../traffic/outputs/tcp.ts');
        const connect = connector({ ...peer, secure: settings.tcpSecure }, settings.tcpSkipVerify);
        return new BatchingOutput(new TcpSink(connect, name, log), context);
      },
    };
  });
}
