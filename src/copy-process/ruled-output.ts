import type { Request, Response } from '../http/message.ts';
import { exchangeWeight } from '../pipeline/exchange.ts';
import type { Copy, Output } from '../pipeline/output.ts';
import { passingOn } from '../pipeline/output.ts';
import type { Rules } from '../rules/rules.ts';
import { packExchange, unpack } from './messages.ts';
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
    copy.exchange = { id, nanoseconds, request, response, latencyMs, isOutputResponse };
    next.send(copy);
  };
  return {
    ...passingOn(next),
    send(copy) {
      const { original } = copy;
      const { request } = original;
      const response = keepsResponses || original.isOutputResponse ? original.response : undefined;
      const isCheap = !rules.isCostly(request) && !rules.mustOpen(request) && !(response && rules.mustOpen(response));
      // A cheap copy goes straight on, unless it would overtake others.
      if (isCheap && inFlight === 0)
        return pass(copy, rules.rewrite(rules.redactHeaders(request)), response && rules.redactHeaders(response));
      inFlight++;
      const exchange = { ...original, response };
      supervisor.run(
        { type: 'prepare', output: name, exchange: packExchange(exchange) },
        exchangeWeight(exchange),
        (prepared = 'failed_internal') => {
          inFlight--;
          if (typeof prepared === 'string') copy.end(prepared);
          else pass(copy, unpack(prepared.request), prepared.response && unpack(prepared.response));
        },
      );
    },
  };
}
