import type { Timing } from '../diff/answered-copy.ts';
import type { Call } from '../diff/call.ts';
import { parseFields } from '../http/head.ts';
import type { Message, Request, Response } from '../http/message.ts';
import { rememberingLast } from '../memo.ts';
import type { Loss } from '../observe/counters.ts';
import type { Gap } from '../observe/gaps.ts';
import type { Exchange } from '../pipeline/exchange.ts';
import type { Answer } from '../pipeline/output.ts';
import type { ExchangeClass } from '../report/exchange-class.ts';
import type { Tally } from '../report/tally.ts';
import type { RuleSettings } from '../rules/rules.ts';
import type { FollowSettings } from '../sessions/follower.ts';
import type { CompareSettings } from '../verdict/settings.ts';

/** A message on its way between the processes. One string is far cheaper to pass than an object for each header. */
export type Packed<M extends Message> = Omit<M, 'fields'> & { readonly lines: string };

export function pack<M extends Message>({ fields, ...rest }: M): Packed<M> {
  let lines = '';
  for (const { line } of fields) lines += `\r\n${line}`;
  return { lines, ...rest };
}

export function unpack<M extends Message>({ lines, ...rest }: Packed<M>): M {
  return { fields: parseFields(lines, 0), ...rest } as unknown as M;
}

export type PackedExchange = Omit<Exchange, 'request' | 'response'> & {
  readonly request: Packed<Request>;
  readonly response: Packed<Response> | undefined;
};

// The pipe knows by its identity that two jobs in a row hold the same exchange, and sends it once.
export const packExchange = rememberingLast(
  ({ request, response, ...rest }: Exchange): PackedExchange => ({
    request: pack(request),
    response: response && pack(response),
    ...rest,
  }),
);

export const unpackExchange = rememberingLast(
  ({ request, response, ...rest }: PackedExchange): Exchange => ({
    request: unpack(request),
    response: response && unpack(response),
    ...rest,
  }),
);

/** All that the copy process knows about one output. */
export interface OutputSetup {
  readonly name: string;
  /** Its patterns arrive as their sources. */
  readonly rules: RuleSettings;
  /** Set for a mirror or a baseline. */
  readonly baseUrl: string | undefined;
  /** How many mirrors it is the baseline of. */
  readonly mirrors: number;
  readonly compare: CompareSettings | undefined;
  readonly follow: FollowSettings | undefined;
}

/** A copy that is ready to go out, or the reason that there is none. */
export type Prepared = { readonly request: Packed<Request>; readonly response?: Packed<Response> | undefined } | Loss;

export type PackedResult = (Omit<Answer, 'response'> & { readonly response: Packed<Response> }) | Loss;

export function packResult(result: Answer | Loss): PackedResult {
  return typeof result === 'string' ? result : { ...result, response: pack(result.response) };
}

export function unpackResult(result: PackedResult): Answer | Loss {
  return typeof result === 'string' ? result : { ...result, response: unpack(result.response) };
}

interface Answered {
  readonly result: PackedResult;
  readonly timing: Timing;
}

/** What came of one exchange at a mirror or at a baseline. */
export interface PackedSide extends Answered {
  readonly output: string;
  readonly sent: Packed<Request>;
  /** Set for a followed copy. */
  readonly ticket: number | undefined;
}

/** Stands for a followed copy whose exchange and answer the copy process has had already. */
export interface SideName {
  readonly output: string;
  readonly ticket: number;
}

export interface SidesToCompare {
  /** Left out where a side is given by its name. */
  readonly exchange: PackedExchange | undefined;
  readonly mirror: PackedSide | SideName;
  readonly baseline: PackedSide | SideName | 'missing' | undefined;
}

/** The calls that an isolated mirror and its baseline made to one destination. */
export interface CallsToCompare {
  readonly route: string;
  readonly baseline: string;
  readonly baselineCalls: readonly Call[];
  readonly mirrorCalls: readonly Call[];
  readonly startedAt: number;
}

export type Job = { readonly output: string } & (
  | { readonly type: 'prepare'; readonly exchange: PackedExchange }
  // Its result is a loss when a named side is no longer known, and has to be sent whole.
  | ({ readonly type: 'compare' } & SidesToCompare)
  // The mirror will not answer this request, which is given without its body.
  | { readonly type: 'missed'; readonly gap: Gap; readonly request: Packed<Request>; readonly class: ExchangeClass }
  // A ticket is released later, when its turn has come. An exchange with none is only watched.
  | { readonly type: 'follow'; readonly ticket: number | undefined; readonly exchange: PackedExchange }
  // It is compared at once, unless a job to compare it follows. Its result is a loss for an earlier copy process's ticket.
  | ({ readonly type: 'answered'; readonly ticket: number; readonly isComparedLater: boolean } & Answered)
  // Its result is a loss when they could not all be compared.
  | ({ readonly type: 'calls' } & CallsToCompare)
  | { readonly type: 'ping' }
);

export interface Release {
  readonly output: string;
  readonly ticket: number;
  readonly prepared: Prepared;
}

/** The one message on Node's own channel. Jobs have a pipe of their own. */
export interface ToChild {
  readonly outputs: readonly OutputSetup[];
  /** It shares its machine with production traffic. */
  readonly mustYield: boolean;
}

export interface FromChild {
  /** One for each of the next jobs, in order. */
  readonly results: readonly (Prepared | undefined)[];
  /** What those jobs add to the findings. */
  readonly tallies: readonly Tally[];
  readonly releases: readonly Release[];
}
