import dgram from 'node:dgram';
import dns from 'node:dns/promises';
import os from 'node:os';
import { probe } from '../../../core/net/probe.ts';
import { PROOF_ADDRESS, PROOF_NAME } from '../addresses.ts';

/** Runs where the command will, and tries to get out. `port` is one on which the gateway listens outside. */
export async function tryToGetOut(port: number): Promise<void> {
  const devices = Object.keys(os.networkInterfaces()).filter((name) => name !== 'lo');
  if (devices.length > 0) throw new Error(`the network has the device ${devices[0]}`);
  if ((await probe({ host: '127.0.0.1', port })) === 'open') throw new Error('a connection got out');
  const socket = dgram.createSocket('udp4');
  await new Promise((resolve) => socket.send('.', port, '127.0.0.1', resolve));
  socket.close();
  const { address } = await dns.lookup(PROOF_NAME, 4);
  if (address !== PROOF_ADDRESS) throw new Error('a name was looked up outside');
}
