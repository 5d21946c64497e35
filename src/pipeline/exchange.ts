import { randomBytes } from 'node:crypto';
import { type Request, type Response, weightOf } from '../http/message.ts';

export interface Exchange {
  /** Pairs a request with its responses in a recording. */
  readonly id: string;
  /** When the request began, since 1970. */
  readonly nanoseconds: bigint;
  readonly request: Request;
  readonly response?: Response | undefined;
  readonly latencyMs?: number | undefined;
  /** `response` came from an output rather than the app, and the request has been recorded already. */
  readonly isOutputResponse?: boolean | undefined;
  /** The app answered, but with more than could be held. */
  readonly isResponseTooLarge?: boolean | undefined;
  /** How large it was at least, where that is known. */
  readonly responseBytes?: number | undefined;
  /** In place of `response`, when its body is not known: it was too large, or only a log tells of it. */
  readonly responseHead?: Response | undefined;
  /** Set where a recording says that the client used HTTPS. */
  readonly isSecure?: boolean | undefined;
}

const NANOSECONDS_PER_MS = 1_000_000n;
const IDS_PER_PREFIX = 2 ** 24;

export function toMilliseconds(nanoseconds: bigint): number {
  return Number(nanoseconds) / Number(NANOSECONDS_PER_MS);
}

export function toNanoseconds(ms: number): bigint {
  return BigInt(Math.round(ms * Number(NANOSECONDS_PER_MS)));
}

export function exchangeWeight({ request, response }: Exchange): number {
  return weightOf(request) + (response ? weightOf(response) : 0);
}

/** Makes ids of 24 hex digits, unique across processes, without asking for random bytes each time. */
export function idMaker(): () => string {
  let prefix = '';
  let count = 0;
  return (): string => {
    if (count % IDS_PER_PREFIX === 0) prefix = randomBytes(9).toString('hex');
    return prefix + (count++ % IDS_PER_PREFIX).toString(16).padStart(6, '0');
  };
}
