import type { Request } from '../../../core/http/message.ts';
import type { Loss } from '../../../core/observe/counters.ts';
import type { Exchange } from '../../../core/pipeline/exchange.ts';
import type { Answer } from '../../../core/pipeline/output.ts';

/** Where a copy stands in time, which only the relay's side knows. */
export interface Timing {
  /** When the answer came, and when the run's first exchange reached the app, in milliseconds since 1970. */
  readonly answeredAt: number;
  readonly runStart: number;
  /** Stands for the writes so far that may bear on this request. */
  readonly writes: number | undefined;
}

/** One exchange, with what came of its copy. */
export interface AnsweredCopy extends Timing {
  readonly exchange: Exchange;
  /** The request as the mirror got it. */
  readonly sent: Request;
  readonly result: Answer | Loss;
}
