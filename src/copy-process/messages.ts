import type { Call } from '../analysis/diff/calls/call.ts';
import type { Timing } from '../analysis/diff/responses/answered-copy.ts';
import type { ChangedTable } from '../analysis/diff/rows/changed-table.ts';
import type { ExchangeClass } from '../analysis/report/gate/exchange-class.ts';
import type { Tally } from '../analysis/report/tally/tally.ts';
import type { FollowSettings, Handover } from '../analysis/sessions/settings.ts';
import type { CompareSettings } from '../analysis/verdict/settings.ts';
import { rememberingLast } from '../core/helpers/memo.ts';
import { parseFields } from '../core/http/head.ts';
import type { Message, Request, Response } from '../core/http/message.ts';
import type { Loss } from '../core/observe/counters.ts';
import type { Gap } from '../core/observe/gaps.ts';
import type { Exchange, KnownResponse } from '../core/pipeline/exchange.ts';
import type { Answer } from '../core/pipeline/output.ts';
import type { RuleSettings } from '../core/rules/rules.ts';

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
  readonly response: (Omit<KnownResponse, 'message'> & { readonly message: Packed<Response> | undefined }) | undefined;
};

// The pipe knows by its identity that two jobs in a row hold the same exchange, and sends it once.
export const packExchange = rememberingLast(
  ({ request, response, ...rest }: Exchange): PackedExchange => ({
    request: pack(request),
    response: response && { ...response, message: response.message && pack(response.message) },
    ...rest,
  }),
);

export const unpackExchange = rememberingLast(
  ({ request, response, ...rest }: PackedExchange): Exchange => ({
    request: unpack(request),
    response: response && ({ ...response, message: response.message && unpack(response.message) } as KnownResponse),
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

export interface SidesToCompare {
  readonly exchange: PackedExchange;
  readonly mirror: PackedSide;
  /** One for each baseline that the mirror has. */
  readonly baselines: readonly (PackedSide | 'missing')[];
}

/** The calls that an isolated mirror and its baselines made to one destination. */
export interface CallsToCompare {
  readonly route: string;
  /** The mirror's come first. */
  readonly sides: readonly { readonly output: string; readonly calls: readonly Call[] }[];
  readonly startedAt: number;
}

/** What a mirror and its baselines have changed in their databases. */
export interface RowsToCompare {
  /** The mirror's come first. */
  readonly sides: readonly { readonly output: string; readonly tables: readonly ChangedTable[] }[];
  readonly startedAt: number;
  readonly endedAt: number;
}

/** For how long a followed output has had copies to answer. */
interface Clocked {
  readonly mirrorMs: number;
}

export type Job = { readonly output: string } & (
  | { readonly type: 'prepare'; readonly exchange: PackedExchange }
  | ({ readonly type: 'compare' } & SidesToCompare)
  // The mirror will not answer this request, which is given without its body. Its result is a loss if a rule leaves it out.
  | { readonly type: 'missed'; readonly gap: Gap; readonly request: Packed<Request>; readonly class: ExchangeClass }
  // A ticket is released later, when its turn has come. An exchange with none is only watched.
  | ({
      readonly type: 'follow';
      readonly ticket: number | undefined;
      readonly exchange: PackedExchange;
      readonly handover: Handover;
    } & Clocked)
  // It is compared at once, unless a job to compare it follows. Its result may be `unknown ticket`.
  | ({ readonly type: 'answered'; readonly ticket: number; readonly isComparedLater: boolean } & Answered & Clocked)
  // Its result is a loss when they could not all be compared.
  | ({ readonly type: 'calls' } & CallsToCompare)
  | ({ readonly type: 'rows' } & RowsToCompare)
  | ({ readonly type: 'ping' } & Clocked)
);

/** `unknown ticket`: an earlier copy process had let that copy go. */
export type JobResult = Prepared | 'unknown ticket' | undefined;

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
  readonly results: readonly JobResult[];
  /** What those jobs add to the findings. */
  readonly tallies: readonly Tally[];
  readonly releases: readonly Release[];
  /** The routes whose reads have proved to be spare, or no longer are. */
  readonly spareRoutes: readonly (readonly [route: string, isSpare: boolean])[];
}
