import { formatAddress } from '../../core/net/listen.ts';
import { hostPort } from '../../core/net/parse-address.ts';
import { addressList, type Destination } from './destination.ts';

export function rawDestinations(value: string): Destination[] {
  return addressList(value).map(({ address, limit }) => {
    const peer = hostPort(address);
    const label = formatAddress(peer.host, peer.port);
    return {
      kind: 'raw',
      role: 'twin',
      label,
      limit,
      peer,
      describe: (share) => [`copies the bytes of ${share} to ${label}`],
    };
  });
}
