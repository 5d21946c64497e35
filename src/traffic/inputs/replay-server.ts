import dgram from 'node:dgram';
import { once } from 'node:events';
import net, { type AddressInfo } from 'node:net';
import { DuplicatorError, messageOf } from '../../core/errors.ts';
import { aborted } from '../../core/helpers/time.ts';
import { LIMITS } from '../../core/limits.ts';
import { type ListenAddress, listen, onLoopbackByDefault } from '../../core/net/listen.ts';
import { ignore } from '../../core/net/sockets.ts';
import type { Log } from '../../core/observe/log.ts';
import type { Tap } from '../../proxy/tee/relay.ts';
import { closable, logListening } from './server.ts';

/** GoReplay's replay server of 2013: each connection, and each datagram, carries one raw request and gets no answer. */
export async function runReplayServer(
  address: ListenAddress,
  makeTaps: () => Tap[],
  log: Log,
  signal: AbortSignal,
): Promise<void> {
  const server = net.createServer((socket) => {
    socket.setTimeout(LIMITS.senderSilenceMs, () => socket.destroy());
    for (const tap of makeTaps()) socket.on('data', (bytes) => tap.fromClient(bytes)).on('close', () => tap.close());
  });
  const close = closable(server);
  const bound = await listen(server, onLoopbackByDefault(address));

  const { address: host, port, family } = server.address() as AddressInfo;
  const datagrams = dgram.createSocket(family === 'IPv6' ? 'udp6' : 'udp4', (bytes) => {
    for (const tap of makeTaps()) {
      tap.fromClient(bytes);
      tap.close();
    }
  });
  await once(datagrams.bind(port, host), 'listening').catch((error) => {
    throw new DuplicatorError('ERR_LISTEN', `cannot listen for UDP on ${bound}: ${messageOf(error)}`);
  });
  logListening(log, 'tcp+udp', bound, address);
  await aborted(signal);
  close();
  datagrams.on('error', ignore).close();
}
