import { type Message, nameOf } from '../../core/http/message.ts';
import { readTurns, type Turn } from '../../traffic/formats/conversations.ts';
import type { Address, TrafficLog } from '../../traffic/formats/recording.ts';

export interface RecordedMessage {
  /** In their order and case, with repeats. */
  readonly headers: readonly (readonly [name: string, value: string])[];
  /** Without chunk framing, and still compressed if it was. */
  readonly body: Buffer;
}

export interface RecordedExchange {
  readonly request: RecordedMessage & { readonly method: string; readonly target: string };
  readonly response: (RecordedMessage & { readonly status: number }) | undefined;
}

export interface RecordedConnection {
  readonly client: Address | undefined;
  readonly server: Address | undefined;
  readonly exchanges: readonly RecordedExchange[];
}

/** A recording's HTTP exchanges, grouped by connection, in order of first use. */
export function groupByConnection(recording: TrafficLog): RecordedConnection[] {
  const conversations = new Set(readTurns(recording).map((turn) => turn.conversation));
  return [...conversations].map(({ client, server, turns }) => ({ client, server, exchanges: turns.map(toRecorded) }));
}

function toRecorded({ request, response }: Turn): RecordedExchange {
  const plain = ({ fields, body }: Message): RecordedMessage => ({
    headers: fields.map((field) => [nameOf(field), field.value]),
    body,
  });
  return {
    request: { method: request.method, target: request.target, ...plain(request) },
    response: response && { status: response.status, ...plain(response) },
  };
}
