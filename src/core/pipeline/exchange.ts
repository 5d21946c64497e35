import { createHash, randomBytes } from 'node:crypto';
import { type Request, type Response, weightOf } from '../http/message.ts';

/** What is known of the app's response. */
export type KnownResponse =
  | { readonly kind: 'whole'; readonly message: Response }
  // A log or a HAR file tells of it, and has no body.
  | { readonly kind: 'head'; readonly message: Response }
  | {
      readonly kind: 'too large';
      /** Its head. Undefined when memory ran out before even that came. */
      readonly message: Response | undefined;
      /** How large its body was at least, where that is known. */
      readonly bytes?: number | undefined;
      /** Its body's size and hash as it was sent, where all of it was seen. */
      readonly digest?: string | undefined;
    };

export interface Exchange {
  /** Pairs a request with its responses in a recording. */
  readonly id: string;
  /** When the request began, since 1970. */
  readonly nanoseconds: bigint;
  readonly request: Request;
  readonly response?: KnownResponse | undefined;
  readonly latencyMs?: number | undefined;
  /** `response` came from an output rather than the app, and the request has been recorded already. */
  readonly isOutputResponse?: boolean | undefined;
  /** How often a looped recording has been played before. */
  readonly lap?: number | undefined;
  /** Set where a recording says that the client used HTTPS. */
  readonly isSecure?: boolean | undefined;
}

export function asWhole(message: Response | undefined): KnownResponse | undefined {
  return message && { kind: 'whole', message };
}

/** Undefined unless its body is known too. */
export function wholeResponse({ response }: Pick<Exchange, 'response'>): Response | undefined {
  return response?.kind === 'whole' ? response.message : undefined;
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
  return weightOf(request) + (response?.message ? weightOf(response.message) : 0);
}

/** Makes ids of 24 hex digits, without asking for random bytes each time. The same `seed` gives the same ids. */
export function idMaker(seed: Buffer = randomBytes(16)): () => string {
  let prefix = '';
  let count = 0;
  return (): string => {
    if (count % IDS_PER_PREFIX === 0)
      prefix = createHash('sha256').update(seed).update(prefix).digest('hex').slice(0, 18);
    return prefix + (count++ % IDS_PER_PREFIX).toString(16).padStart(6, '0');
  };
}
