import type { Tally } from '../../analysis/report/tally/tally.ts';
import type { Counters } from '../../core/observe/counters.ts';

export type FromMember =
  | { readonly type: 'listening'; readonly address: string }
  | { readonly type: 'cannot-listen'; readonly message: string }
  /** The worker's totals so far. */
  | { readonly type: 'counters'; readonly counters: readonly Counters[] }
  | { readonly type: 'tally'; readonly tally: Tally }
  | { readonly type: 'may-copy'; readonly output: string };

/** Answers `may-copy`, in order. */
export interface FromPrimary {
  readonly isGranted: boolean;
}

/** Tells a member where to listen, since port 0 must stay the same port across restarts. */
export const PORT_VARIABLE = 'TRAFFIC_DUPLICATOR_WORKER_PORT';
