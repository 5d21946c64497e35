// A body that is too large to align is compared by its size and hash.

import { codingNames, decodeBody } from '../../../core/content/coding.ts';
import type { TimeLimit } from '../../../core/content/time-limit.ts';
import { digestOf } from '../../../core/http/body-digest.ts';
import type { Response } from '../../../core/http/message.ts';
import { LIMITS } from '../../../core/limits.ts';
import type { Exchange } from '../../../core/pipeline/exchange.ts';
import type { Answer } from '../../../core/pipeline/output.ts';

export interface Digest {
  readonly text: string;
  /** The compression that the hashed bytes still have. Two digests say nothing unless this is the same. */
  readonly coding: string;
}

/** Undefined where the whole body was never seen. */
export function digestOfApp({ response }: Exchange, withinTime: TimeLimit): Digest | undefined {
  if (response?.kind === 'whole') return ofWholeBody(response.message, withinTime);
  return response?.kind === 'too large' ? asSent(response.message, response.digest) : undefined;
}

export function digestOfAnswer({ response, body, digest }: Answer, withinTime: TimeLimit): Digest | undefined {
  return body === 'whole' ? ofWholeBody(response, withinTime) : asSent(response, digest);
}

function ofWholeBody(response: Response, withinTime: TimeLimit): Digest | undefined {
  try {
    return { text: digestOf(withinTime([response], () => decodeBody(response, LIMITS.decodedBodyBytes))), coding: '' };
  } catch {
    return asSent(response, digestOf(response.body));
  }
}

function asSent(head: Response | undefined, text: string | undefined): Digest | undefined {
  return head && text !== undefined ? { text, coding: codingNames(head).join() } : undefined;
}
