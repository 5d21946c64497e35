import type { Request, Response } from '../../core/http/message.ts';
import { asWhole, exchangeWeight, wholeResponse } from '../../core/pipeline/exchange.ts';
import { type Copy, type Output, passingOn } from '../../core/pipeline/output.ts';
import type { Rules } from '../../core/rules/rules.ts';
import { type Prepared, packExchange, unpack } from '../messages.ts';
import type { Supervisor } from './supervisor.ts';

export interface RuledOutputOptions {
  readonly name: string;
  readonly rules: Rules;
  /** The output writes the app's responses down, so they need redacting too. */
  readonly keepsResponses: boolean;
  readonly supervisor: Supervisor;
}

/** Applies an output's rules on the way to `next`: here when that is cheap, and otherwise in the copy process. */
export function withRules(next: Output, { name, rules, keepsResponses, supervisor }: RuledOutputOptions): Output {
  let inFlight = 0;
  const pass = (copy: Copy, request: Request, response: Response | undefined): void => {
    const { id, nanoseconds, latencyMs, isOutputResponse } = copy.original;
    copy.exchange = { id, nanoseconds, request, response: asWhole(response), latencyMs, isOutputResponse };
    next.send(copy);
  };
  return {
    ...passingOn(next),
    send(copy) {
      const { original } = copy;
      const { request } = original;
      const response = keepsResponses || original.isOutputResponse ? wholeResponse(original) : undefined;
      const isCheap = !rules.isCostly(request) && !rules.mustOpen(request) && !(response && rules.mustOpen(response));
      // A cheap copy goes straight on, unless it would overtake others.
      if (isCheap && inFlight === 0)
        return pass(copy, rules.rewrite(rules.redactHeaders(request)), response && rules.redactHeaders(response));
      inFlight++;
      const exchange = { ...original, response: asWhole(response) };
      supervisor.run(
        { type: 'prepare', output: name, exchange: packExchange(exchange) },
        exchangeWeight(exchange),
        (result) => {
          const prepared = (result ?? 'failed_internal') as Prepared;
          inFlight--;
          if (typeof prepared === 'string') copy.end(prepared);
          else pass(copy, unpack(prepared.request), prepared.response && unpack(prepared.response));
        },
      );
    },
  };
}
