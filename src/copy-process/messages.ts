import type { Circumstances, CompareSettings, Trial } from '../compare/settings.ts';
import type { Tally } from '../compare/tally.ts';
import { parseFields } from '../http/head.ts';
import type { Message, Request, Response } from '../http/message.ts';
import type { Loss } from '../observe/counters.ts';
import type { Exchange } from '../pipeline/exchange.ts';
import type { Answer } from '../pipeline/output.ts';
import type { RuleSettings } from '../rules/rules.ts';

/** A message on its way between the processes. One string is far cheaper to pass than an object for each header. */
export type Packed<M extends Message> = Omit<M, 'fields'> & { readonly lines: string };

export function pack<M extends Message>({ fields, ...rest }: M): Packed<M> {
  let lines = '';
  for (const { line } of fields) lines += `\r\n${line}`;
  return { ...rest, lines };
}

export function unpack<M extends Message>({ lines, ...rest }: Packed<M>): M {
  return { ...rest, fields: parseFields(lines, 0) } as unknown as M;
}

export type PackedExchange = Omit<Exchange, 'request' | 'response'> & {
  readonly request: Packed<Request>;
  readonly response: Packed<Response> | undefined;
};

export function packExchange({ request, response, ...rest }: Exchange): PackedExchange {
  return { ...rest, request: pack(request), response: response && pack(response) };
}

export function unpackExchange({ request, response, ...rest }: PackedExchange): Exchange {
  return { ...rest, request: unpack(request), response: response && unpack(response) };
}

/** All that the copy process knows about one output. */
export interface OutputSetup {
  readonly name: string;
  /** Its patterns arrive as their sources. */
  readonly rules: RuleSettings;
  readonly compare: CompareSettings | undefined;
}

/** A copy that is ready to go out, or the reason that there is none. */
export type Prepared = { readonly request: Packed<Request>; readonly response?: Packed<Response> | undefined } | Loss;

export type PackedTrial = Circumstances & {
  readonly exchange: PackedExchange;
  readonly sent: Packed<Request>;
  readonly result: (Omit<Answer, 'response'> & { readonly response: Packed<Response> }) | Loss;
};

export function packTrial({ exchange, sent, result, ...rest }: Trial): PackedTrial {
  const packed = typeof result === 'string' ? result : { ...result, response: pack(result.response) };
  return { ...rest, exchange: packExchange(exchange), sent: pack(sent), result: packed };
}

export function unpackTrial({ exchange, sent, result, ...rest }: PackedTrial): Trial {
  const unpacked = typeof result === 'string' ? result : { ...result, response: unpack(result.response) };
  return { ...rest, exchange: unpackExchange(exchange), sent: unpack(sent), result: unpacked };
}

export type Job =
  | { readonly type: 'prepare'; readonly output: string; readonly exchange: PackedExchange }
  | { readonly type: 'compare'; readonly output: string; readonly trial: PackedTrial };

export type ToChild = { readonly outputs: readonly OutputSetup[] } | { readonly jobs: readonly Job[] };

export interface FromChild {
  /** One for each of the next jobs, in order. */
  readonly results: readonly (Prepared | undefined)[];
  /** What those jobs add to the findings. */
  readonly tallies: readonly Tally[];
}
