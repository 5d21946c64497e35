import type { Socket } from 'node:dgram';
import packets, { type Answer, type Question } from 'dns-packet';
import { ignore } from '../../../core/net/sockets.ts';
import { type Addresses, PROOF_NAME } from '../addresses.ts';

const TTL_SECONDS = 60;
const FLAGS = packets.AUTHORITATIVE_ANSWER | packets.RECURSION_DESIRED | packets.RECURSION_AVAILABLE;

/** Every name exists, and has an address inside the network. No question is ever passed on. */
export function serveDns(socket: Socket, addresses: Addresses, onLookup: (name: string) => void): void {
  socket.on('error', ignore).on('message', (bytes, { address, port }) => {
    try {
      const { id, type, questions: [question] = [] } = packets.decode(bytes);
      if (type !== 'query' || !question) return;
      const name = question.name.toLowerCase();
      // Clients ask for both kinds of address at once, and that is one look-up.
      if (question.type !== 'AAAA' && question.type !== 'PTR' && name !== PROOF_NAME) onLookup(name);
      const answers = answersTo(question, () => addresses.of(name));
      socket.send(
        packets.encode({ id, type: 'response', flags: FLAGS, questions: [question], answers }),
        port,
        address,
        ignore,
      );
    } catch {
      // What is not DNS gets no answer.
    }
  });
}

function answersTo({ type, name }: Question, addressOf: () => string): Answer[] {
  if (type === 'A') return [{ type, name, ttl: TTL_SECONDS, data: addressOf() }];
  return type === 'MX' ? [{ type, name, ttl: TTL_SECONDS, data: { preference: 0, exchange: name } }] : [];
}
