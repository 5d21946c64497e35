import type { Request } from '../http/message.ts';
import type { Loss } from '../observe/counters.ts';
import { type Gap, isGap } from '../observe/gaps.ts';
import { Admission, type Intake, type Receipt, type Recipient } from './admission.ts';
import type { Branch } from './branch.ts';
import type { Exchange } from './exchange.ts';

/** Decides which outputs get each request. */
export class FanOut implements Intake {
  #branches: readonly Branch[];
  /** Each list gets one turn per request. Without --split-output, every branch is a list of its own. */
  #groups: Branch[][];
  readonly #lastTurn = new Map<Branch, number>();
  readonly #onRequest: ((request: Request) => void) | undefined;
  #turns = 0;
  #unusable = 0;

  /** `onRequest` sees every request, also one that no output wants. */
  constructor(branches: readonly Branch[], onRequest?: (request: Request) => void) {
    this.#onRequest = onRequest;
    this.#branches = branches;
    const groups = new Map<unknown, Branch[]>();
    for (const branch of branches) {
      const key = branch.options.splitGroup ?? branch;
      groups.set(key, [...(groups.get(key) ?? []), branch]);
    }
    this.#groups = [...groups.values()];
  }

  /** From now on, only these outputs get anything. */
  keepOnly(isKept: (branch: Branch) => boolean): void {
    this.#branches = this.#branches.filter(isKept);
    this.#groups = this.#groups.map((group) => group.filter(isKept));
  }

  admit(request: Request, receipt?: Receipt): Admission | undefined {
    this.#onRequest?.(request);
    const recipients: Recipient[] = [];
    let draw: number | undefined;
    for (const group of this.#groups) {
      const branch = this.#pick(group, request);
      if (!branch) continue;
      if (branch.options.sharesDraw) draw ??= Math.random();
      const copies = branch.options.limiter(branch.options.sharesDraw ? draw : undefined);
      if (copies === 0) branch.refuse('skipped_limit');
      branch.options.counters.seen += copies;
      for (let made = 0; made < copies; made++) recipients.push(branch.recipient(made));
    }
    return recipients.length > 0 ? new Admission(recipients, request, receipt) : undefined;
  }

  /** Hands an output's response to the outputs that record, if their filters let its request through. */
  recordOutputResponse(exchange: Exchange): void {
    for (const branch of this.#branches) {
      if (!branch.options.isRecorder || !branch.options.accepts(exchange.request)) continue;
      branch.options.counters.seen++;
      branch.take(exchange, undefined);
    }
  }

  refuse(loss: Loss, request?: Request): void {
    for (const branch of this.#branches) branch.refuse(loss);
    if (isGap(loss)) this.noteUnusable(loss, request);
  }

  /** Only the outputs that would have got the request have missed it. */
  noteUnusable(gap: Gap, request?: Request): void {
    const turn = this.#unusable++;
    for (const group of this.#groups) {
      const accepting = group.filter(({ options }) => !request || options.accepts(request));
      const { gaps, limiter } = accepting[turn % accepting.length]?.options ?? {};
      if (gaps && limiter && limiter() > 0) gaps.refused(gap, request);
    }
  }

  ready(): Promise<void> | undefined {
    for (const branch of this.#branches) {
      const waiting = branch.ready();
      if (waiting) return waiting.then(() => this.ready());
    }
    return undefined;
  }

  /** Of the branches whose filters accept the request, the one that has waited longest. */
  #pick(group: readonly Branch[], request: Request): Branch | undefined {
    let chosen: Branch | undefined;
    for (const branch of group) {
      if (!branch.options.accepts(request)) {
        branch.refuse('skipped_rule');
      } else if (chosen && (this.#lastTurn.get(chosen) ?? 0) <= (this.#lastTurn.get(branch) ?? 0)) {
        branch.refuse('skipped_split');
      } else {
        chosen?.refuse('skipped_split');
        chosen = branch;
      }
    }
    if (chosen && group.length > 1) this.#lastTurn.set(chosen, ++this.#turns);
    return chosen;
  }
}
