import { formatAddress } from '../../net/listen.ts';
import { hostPort } from '../../net/parse-address.ts';
import type { Destination } from './destination.ts';
import { addressList } from './destination.ts';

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
