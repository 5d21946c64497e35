import { messageOf } from '../errors.ts';
import type { Response } from '../http/message.ts';
import type { HttpAddress } from '../net/address.ts';
import type { Loss } from '../observe/counters.ts';
import type { Log } from '../observe/log.ts';
import type { Exchange } from './exchange.ts';

/** One exchange on its way to one output. */
export interface Copy {
  /** After the output's rules. */
  exchange: Exchange;
  /** Before them. */
  readonly original: Exchange;
  /** Where sessions are followed: which playing of its session it belongs to. Only the first, 0, is compared. */
  readonly clone?: number | undefined;
  /** The body of its answer is read, and not kept. */
  readonly needsHeadOnly?: boolean;
  /** To be called before its first byte goes out. From then on it may have arrived, whatever else happens. */
  begin(): void;
  /** With no loss, the copy was sent. Only the first call counts. */
  end(loss?: Loss): void;
}

/** Where copies go. */
export interface Output {
  /** Set for a mirror. */
  readonly address?: HttpAddress | undefined;
  /** Must not wait, and must end the copy sooner or later. */
  send(copy: Copy): void;
  /** True when it would rather keep its room for other copies. */
  leavesOut?(exchange: Exchange, clone: number): boolean;
  /** Hears of an exchange that there was no room for. */
  missed?(exchange: Exchange, clone: number): void;
  /** Shutdown is near: from now on, hold nothing back for a batch or a back-off. */
  flushNow?(): void;
  /** Gives up on what is left, and frees everything. */
  close(): Promise<void> | void;
}

/** The parts of an output that stands before `next`, and differs from it only in `send`. */
export function passingOn(next: Output): Omit<Output, 'send'> {
  return {
    address: next.address,
    flushNow: () => next.flushNow?.(),
    close: () => next.close(),
  };
}

/** Grants one copy, or refuses it. It stands in for a limit that several processes share. */
export type Gate = () => Promise<boolean>;

export function withGate(next: Output, gate: Gate): Output {
  return {
    ...passingOn(next),
    send: (copy) => {
      gate()
        .then((isGranted) => (isGranted ? next.send(copy) : copy.end('skipped_limit')))
        .catch(() => copy.end('dropped_shutdown'));
    },
  };
}

/** Gives the gate that stands in for a limit of so many a second, where several processes share that limit. */
export type GateMaker = (output: string, perSecond: number) => Gate;

/** What a command asked of its database while it worked on one request. */
export interface Usage {
  readonly queries: number;
  readonly rows: number;
  /** The statements that it ran most often, without their values. */
  readonly repeated: readonly (readonly [statement: string, count: number])[];
}

export interface Answer {
  readonly response: Response;
  readonly ms: number;
  /** With --database. */
  readonly usage?: Usage | undefined;
  /** With --compare-cost, for a command of ours. */
  readonly cpuMs?: number | undefined;
  /** `unkept`: the body was larger than the call asked to keep. `cut`: it never ended. */
  readonly body: 'whole' | 'unkept' | 'cut';
  /** Its size on the wire, with its head. */
  readonly bytes?: number | undefined;
  /** For an unkept body that came whole: its size and hash, as it was sent. */
  readonly digest?: string | undefined;
}

export function logWaiting({ name, log }: { name: string; log: Log }, error?: unknown): void {
  const cause = error === undefined ? undefined : messageOf(error);
  log.once(`${name} waiting`, 'waiting', {
    output: name,
    error: cause,
    message: 'it is down, and its copies wait for it',
  });
}
