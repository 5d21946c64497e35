import type { Server, Socket } from 'node:net';
import { DuplicatorError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { ignore } from '../../core/net/sockets.ts';
import { type Address, localRecording, type TrafficLog, type Transmission } from '../../traffic/formats/recording.ts';
import { endsOf } from './service.ts';

export interface Recorder {
  /** Ends the recording, and leaves the server as it is. Throws if the traffic outgrew what a recording can hold. */
  stop(): TrafficLog;
}

/** Records the bytes of a server's connections, in any protocol. A transmission ends when the other side speaks. */
export function recordServer(server: Server, onTransmission: (transmission: Transmission) => void = ignore): Recorder {
  /** Each client's turn with the answer to it, side by side, as fakerpc pairs them. */
  const rounds: Transmission[][] = [];
  const open = new Set<() => void>();
  let totalBytes = 0;

  function record(socket: Socket): void {
    const ends = endsOf(socket);
    let round: Transmission[] | undefined;
    let speaker: Address | undefined;
    let pieces: Buffer[] = [];
    const endTurn = (): void => {
      if (pieces.length === 0) return;
      const transmission = {
        src: speaker,
        dst: speaker === ends.client ? ends.server : ends.client,
        raw: Buffer.concat(pieces),
      };
      pieces = [];
      round?.push(transmission);
      onTransmission(transmission);
    };
    const hear = (from: Address, bytes: Buffer): void => {
      if (bytes.length === 0 || !open.has(endTurn)) return;
      totalBytes += bytes.length;
      if (totalBytes > LIMITS.wholeRecordingBytes) return;
      if (from !== speaker) endTurn();
      if (!round || (from !== speaker && from === ends.client)) {
        round = [];
        rounds.push(round);
      }
      speaker = from;
      pieces.push(bytes);
    };
    open.add(endTurn);
    socket.prependOnceListener('close', () => {
      if (open.delete(endTurn)) endTurn();
    });
    eavesdrop(
      socket,
      (bytes) => hear(ends.client, bytes),
      (bytes) => hear(ends.server, bytes),
    );
  }

  // A 'data' listener makes Node's HTTP server read through the socket, where it would otherwise go round it.
  const unhide = (socket: Socket): void => {
    if ('parser' in socket) socket.on('data', ignore);
  };
  const event = 'setSecureContext' in server ? 'secureConnection' : 'connection';
  server.prependListener(event, record).on(event, unhide);
  return {
    stop(): TrafficLog {
      server.off(event, record).off(event, unhide);
      for (const endTurn of open) endTurn();
      open.clear();
      if (totalBytes > LIMITS.wholeRecordingBytes)
        throw new DuplicatorError('ERR_BAD_RECORDING', `the traffic was over ${LIMITS.wholeRecordingBytes} bytes`);
      return localRecording(rounds.flat());
    },
  };
}

/** Sees a socket's bytes below its stream, so that its owner's way of reading (paused, encoded, piped) is untouched. */
function eavesdrop(socket: Socket, onRead: (bytes: Buffer) => void, onWrite: (bytes: Buffer) => void): void {
  const { push, _write, _writev } = socket;
  socket.push = (chunk, encoding) => {
    if (chunk) onRead(Buffer.from(chunk));
    return push.call(socket, chunk, encoding);
  };
  socket._write = (chunk, encoding, done) => {
    onWrite(Buffer.from(chunk, encoding));
    _write.call(socket, chunk, encoding, done);
  };
  socket._writev = (pieces, done) => {
    for (const { chunk, encoding } of pieces) onWrite(Buffer.from(chunk, encoding));
    _writev?.call(socket, pieces, done);
  };
}
