// Which answers an exchange is judged by.

import type { TimeLimit } from '../content/time-limit.ts';
import type { AnswerPair } from '../diff/answer-pair.ts';
import { pairOf } from '../diff/answer-pair.ts';
import type { DecodedResponse } from '../diff/decoded-response.ts';
import { decodeInTime, headOf } from '../diff/decoded-response.ts';
import { redirectsElsewhere } from '../diff/redirects.ts';
import type { Response } from '../http/message.ts';
import { isRevalidated } from '../http/revalidated.ts';
import { isError, isServerError, NOT_MODIFIED, SWITCHING_PROTOCOLS } from '../http/status.ts';
import type { Uncompared } from '../observe/uncompared.ts';
import type { Exchange } from '../pipeline/exchange.ts';
import type { Answer } from '../pipeline/output.ts';
import type { Side } from './session-view.ts';

export interface Witnesses {
  readonly mirror: Side;
  /** The old side's answer and the mirror's. */
  readonly pair: AnswerPair;
  /** Set when the old side is the baseline. */
  readonly baseline?: Side | undefined;
  /** The app's answer, where it is the third witness. */
  readonly app?: DecodedResponse | undefined;
  /** The baseline turned down what the app served, so the set-up lacks something that this exchange needs. */
  readonly isUnreproduced?: boolean | undefined;
}

export function chooseWitnesses(
  mirror: Side,
  baseline: Side | undefined,
  withinTime: TimeLimit,
): Witnesses | Uncompared {
  const { exchange } = mirror.copy;
  const answer = baseline && usableAnswer(baseline, mirror);
  const pair = answer && pairOf({ ...mirror.copy, exchange: withAnswer(exchange, answer) }, withinTime);
  if (!answer || !pair || typeof pair === 'string') return withoutBaseline(mirror, withinTime);

  const isUnreproduced = !reproduces(answer.response, exchange.response ?? exchange.responseHead);
  // A session from before the run that the baseline does serve is no excuse for the mirror.
  const lacksSession = mirror.session?.lacksSession;
  if (lacksSession === 'lost' || (lacksSession && isUnreproduced)) return 'no_session';
  const app = isUnreproduced ? undefined : thirdWitnessOf(exchange, pair, withinTime);
  return { mirror, baseline, pair, app, isUnreproduced };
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
  const appStatus = (exchange.response ?? exchange.responseHead)?.status;
  if (appStatus === SWITCHING_PROTOCOLS) return undefined;
  // A baseline that only had its copy early is still the old version. One that has missed something is no witness.
  const isEarly = session?.doubt === 'out_of_order' && result.response.status === appStatus;
  const hasMissed = session?.lacksSession === 'lost' || (session?.doubt !== undefined && !isEarly);
  if (hasMissed && !mirror.session?.lacksSession && !mirror.session?.doubt) return undefined;
  const isDownAlone =
    isServerError(result.response.status) && typeof own !== 'string' && own.response.status === appStatus;
  return isDownAlone && result.response.status !== appStatus ? undefined : result;
}

/** The exchange as if the app had given this answer. */
function withAnswer(exchange: Exchange, { response, body, bytes }: Answer): Exchange {
  return body === 'whole'
    ? { ...exchange, response, isResponseTooLarge: false }
    : { ...exchange, response: undefined, responseHead: response, isResponseTooLarge: true, responseBytes: bytes };
}

function reproduces(baseline: Response, app: Response | undefined): boolean {
  if (!app) return !isServerError(baseline.status);
  if (isError(baseline.status)) return baseline.status === app.status;
  return isError(app.status) || !redirectsElsewhere(baseline, app);
}

/** Undefined where the app's answer is unknown or stale, so that the baseline stands in for it. */
function thirdWitnessOf(
  { response }: Exchange,
  { app: baseline, copy, bodiless, faults }: AnswerPair,
  withinTime: TimeLimit,
): DecodedResponse | undefined {
  if (!response || isRevalidated(response) || typeof copy === 'string') return undefined;
  const { status } = response;
  if (status !== baseline.response.status) return status === copy.response.status ? headOf(response) : undefined;
  try {
    return bodiless || faults ? headOf(response) : decodeInTime(response, withinTime);
  } catch {
    return undefined;
  }
}
