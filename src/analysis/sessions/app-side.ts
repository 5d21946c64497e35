import type { Exchange } from '../../core/pipeline/exchange.ts';
import { Timeline } from './order/times.ts';
import { Pairs } from './pairs/pairs.ts';
import { Words } from './pairs/words.ts';
import { readApp } from './reading.ts';
import { RecordStore, Records } from './records/records.ts';
import { resourceKey, type SessionRequest, SessionRequests } from './requests.ts';
import { Registry } from './users/registry.ts';
import { Users } from './users/users.ts';

/** Reads a recording as a follower does, with no mirror: who sent each exchange, what it needs, and what it gives. */
export class AppSide {
  readonly #registry = new Registry();
  readonly #users = new Users(this.#registry);
  readonly #requests = new SessionRequests();
  readonly #timeline = new Timeline();
  readonly #memory = { pairs: new Pairs(), words: new Words(), records: new Records(new RecordStore(false)) };

  /** Takes the exchanges in order. */
  read(exchange: Exchange): SessionRequest {
    const app = readApp(exchange);
    const reading = { request: app.request, answer: app.answer() };
    const sender = this.#users.senderOf(exchange, reading, this.#registry.identify(app.request, 0), () => undefined);
    const arrived = { exchange, start: this.#timeline.startOf(exchange.nanoseconds), memory: this.#memory };
    return this.#requests.admit(
      { ...arrived, ...sender, clone: 0, isBehind: false, followsLeftOutReads: false },
      reading,
    );
  }
}

/** What a request needs besides records: tokens, credentials, and the write that redirected to it. */
export function neededValues({ needs, records }: SessionRequest): number[] {
  const ofRecords = new Set([...records.named, ...records.shown].flatMap((id) => [id.key, resourceKey(id)]));
  return needs.filter((key) => !ofRecords.has(key));
}
