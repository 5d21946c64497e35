import net, { type Server, type Socket } from 'node:net';
import tls from 'node:tls';
import { messageOf, usageError } from '../../core/errors.ts';
import { aborted } from '../../core/helpers/time.ts';
import { type ListenAddress, listen, onLoopbackByDefault } from '../../core/net/listen.ts';
import type { Log } from '../../core/observe/log.ts';
import type { Intake } from '../../core/pipeline/admission.ts';
import type { OnDamage } from '../formats/damage.ts';
import { GorReader } from '../formats/gor/reader.ts';
import type { GorRecord } from '../formats/gor/record.ts';
import { Pairing } from './pairing.ts';
import { closable, logListening } from './server.ts';
import { noteDamaged } from './unusable.ts';

export interface TcpInputOptions {
  readonly address: ListenAddress;
  /** As PEM. */
  readonly identity: { readonly cert: string; readonly key: string } | undefined;
  readonly maxBodyBytes: number;
  readonly readingBytes: number;
  readonly log: Log;
}

/** Takes records from other instances until `signal` aborts. While the pipeline is full, the senders wait. */
export async function runTcpInput(options: TcpInputOptions, intake: Intake, signal: AbortSignal): Promise<void> {
  const { address, identity, maxBodyBytes, log } = options;
  const pairing = new Pairing(intake, options.readingBytes);

  async function receive(socket: Socket): Promise<void> {
    const peer = socket.remoteAddress;
    const records: GorRecord[] = [];
    const onDamage: OnDamage = (offset, problem, record) => {
      noteDamaged(intake, record);
      log.once(`${peer} ${problem}`, 'damaged-record', { peer, offset, problem });
    };
    const reader = new GorReader({ maxBodyBytes, onRecord: (record) => records.push(record), onDamage });
    const pass = async (): Promise<void> => {
      for (const record of records.splice(0)) {
        await intake.ready();
        pairing.add(record);
      }
    };
    try {
      for await (const bytes of socket) {
        reader.push(bytes);
        await pass();
      }
    } catch (error) {
      if (!signal.aborted) log.once(`${peer} broke`, 'input-closed', { peer, error: messageOf(error) });
    }
    reader.finish();
    await pass();
  }

  const server = identity ? secureServer(identity, receive) : net.createServer(receive);
  const close = closable(server);
  logListening(log, identity ? 'tls' : 'tcp', await listen(server, onLoopbackByDefault(address)), address);
  await aborted(signal);
  close();
  pairing.flush();
}

function secureServer(identity: tls.TlsOptions, receive: (socket: Socket) => void): Server {
  try {
    return tls.createServer(identity, receive);
  } catch (error) {
    throw usageError(
      `--input-tcp-certificate and its key cannot be used: ${messageOf(error)}. Both must be PEM, and belong together.`,
    );
  }
}
