// Which answers an exchange is judged by.

import type { TimeLimit } from '../../core/content/time-limit.ts';
import { isRevalidated } from '../../core/http/revalidated.ts';
import { isServerError, NOT_MODIFIED, SWITCHING_PROTOCOLS } from '../../core/http/status.ts';
import type { Uncompared } from '../../core/observe/uncompared.ts';
import { asWhole, type Exchange, wholeResponse } from '../../core/pipeline/exchange.ts';
import type { Answer } from '../../core/pipeline/output.ts';
import { type AnswerPair, pairOf } from '../diff/responses/answer-pair.ts';
import { type DecodedResponse, decodeInTime, headOf } from '../diff/responses/decoded-response.ts';
import { digestOfApp } from '../diff/responses/oversized.ts';
import { reproduces } from './reproduction.ts';
import type { Side } from './session-view.ts';

export interface Witnesses {
  readonly mirror: Side;
  /** The old side's answer and the mirror's. */
  readonly pair: AnswerPair;
  /** Set when the old side is the baseline. */
  readonly baseline?: Side | undefined;
  /** Set when a second baseline is the third witness. */
  readonly second?: Side | undefined;
  /** Its answer, or else the app's. */
  readonly third?: DecodedResponse | undefined;
  /** The bodies are too large to align, and the third witness's and the baseline's are the same. */
  readonly isOldBodySteady?: boolean | undefined;
  /** The baseline turned down what the app served, so the set-up lacks something that this exchange needs. */
  readonly isUnreproduced?: boolean | undefined;
}

/** `baselines` are those that answered. Where the first is no witness, the second takes its place. */
export function chooseWitnesses(
  mirror: Side,
  baselines: readonly Side[],
  withinTime: TimeLimit,
): Witnesses | Uncompared {
  const { exchange } = mirror.copy;
  const [first, next] = baselines.flatMap((side) => {
    const answer = usableAnswer(side, mirror);
    return answer ? { side, answer, exchange: withAnswer(exchange, answer) } : [];
  });
  const pair = first && pairOf({ ...mirror.copy, exchange: first.exchange }, withinTime);
  if (!first || !pair || typeof pair === 'string') return withoutBaseline(mirror, withinTime);

  const isUnreproduced = !reproduces(pair.old, exchange, withinTime);
  // A session from before the run that the baseline does serve is no excuse for the mirror.
  const lacksSession = mirror.session?.lacksSession;
  if (lacksSession === 'lost' || (lacksSession && isUnreproduced)) return 'no_session';
  const seconds = next && thirdWitnessOf(next.exchange, pair, withinTime);
  const third = seconds ?? (isUnreproduced ? undefined : thirdWitnessOf(exchange, pair, withinTime));
  const isOldBodySteady = pair.digests && digestOfApp(next?.exchange ?? exchange, withinTime)?.text === pair.digests[0];
  return { mirror, baseline: first.side, second: seconds && next.side, pair, third, isUnreproduced, isOldBodySteady };
}

function withoutBaseline(mirror: Side, withinTime: TimeLimit): Witnesses | Uncompared {
  if (mirror.session?.lacksSession) return 'no_session';
  const pair = mirror.pair ?? pairOf(mirror.copy, withinTime);
  return typeof pair === 'string' ? pair : { mirror, pair };
}

/** Undefined where the baseline's answer would say less about the old version than the app's does. */
function usableAnswer({ copy: { result }, session }: Side, mirror: Side): Answer | undefined {
  if (typeof result === 'string' || result.body === 'cut' || result.response.status === NOT_MODIFIED) return undefined;
  const { exchange, result: own } = mirror.copy;
  const appStatus = exchange.response?.message?.status;
  // A copy asks for no upgrade, so only the two refusals can be compared. A route that is gone has another one.
  const isRefusedAlike = typeof own === 'string' || own.response.status === result.response.status;
  if (appStatus === SWITCHING_PROTOCOLS && isRefusedAlike) return undefined;
  // A baseline that only had its copy early is still the old version. One that has missed something is no witness.
  const isEarly = session?.doubt === 'out_of_order' && result.response.status === appStatus;
  const hasMissed = session?.lacksSession === 'lost' || (session?.doubt !== undefined && !isEarly);
  if (hasMissed && !mirror.session?.lacksSession && !mirror.session?.doubt) return undefined;
  const isDownAlone =
    isServerError(result.response.status) && typeof own !== 'string' && own.response.status === appStatus;
  return isDownAlone && result.response.status !== appStatus ? undefined : result;
}

/** The exchange as if the app had given this answer. */
function withAnswer(exchange: Exchange, { response, body, bytes, digest }: Answer): Exchange {
  if (body === 'whole') return { ...exchange, response: asWhole(response) };
  return { ...exchange, response: { kind: 'too large', message: response, bytes, digest } };
}

/** Undefined where that exchange's answer is unknown or stale, so that the baseline stands in for it. */
function thirdWitnessOf(
  exchange: Exchange,
  { old: baseline, copy, bodiless, faults }: AnswerPair,
  withinTime: TimeLimit,
): DecodedResponse | undefined {
  const response = wholeResponse(exchange);
  if (!response || isRevalidated(response) || typeof copy === 'string') return undefined;
  const { status } = response;
  if (status !== baseline.response.status) return status === copy.response.status ? headOf(response) : undefined;
  try {
    return bodiless || faults ? headOf(response) : decodeInTime(response, withinTime);
  } catch {
    return undefined;
  }
}
