import { generalPath } from '../analysis/diff/words/general-path.ts';
import { RouteFolder } from '../analysis/report/routes/folding.ts';
import { type Folds, foldRoute, mergeFolds } from '../analysis/report/routes/folds.ts';
import { OTHER_ROUTES } from '../analysis/report/routes/route.ts';
import { RouteNamer, type RouteSettings } from '../analysis/report/routes/route-namer.ts';
import { type VisitedExchange, visitsOf } from '../analysis/sessions/clones/visits.ts';
import { declaredKind } from '../core/content/kind.ts';
import { UNLIMITED } from '../core/content/time-limit.ts';
import { isSafeMethod, mediaType } from '../core/http/message.ts';
import { pathOf } from '../core/http/serialize.ts';
import { SWITCHING_PROTOCOLS } from '../core/http/status.ts';
import { LIMITS } from '../core/limits.ts';
import { type Exchange, exchangeWeight, toMilliseconds } from '../core/pipeline/exchange.ts';
import { isStream } from '../core/pipeline/turns.ts';

/** One recorded request, as a load test plays it. */
export interface Line extends VisitedExchange {
  /** Its name in the report. */
  readonly route: string;
  /** For a read: the name by which the follower knows its route. */
  readonly readPath: string | undefined;
}

export type Visit = readonly Line[];

export interface Recording {
  readonly visits: readonly Visit[];
  /** Its answers say enough for sessions to be followed. A log's do not. */
  readonly hasAnswers: boolean;
  readonly openEnded: number;
  /** It is larger than a load test keeps. */
  readonly isCut: boolean;
}

const NO_ANSWER: VisitedExchange['answer'] = { tokens: [], ids: [], words: [] };

export async function readRecording(source: AsyncIterable<Exchange>, naming: RouteSettings): Promise<Recording> {
  const exchanges: Exchange[] = [];
  let [bytes, openEnded] = [0, 0];
  for await (const whole of source) {
    if (isOpenEnded(whole)) openEnded++;
    else bytes += exchangeWeight(exchanges[exchanges.push(withoutMedia(whole)) - 1] as Exchange);
    if (bytes > LIMITS.loadedBytes) break;
  }
  const hasAnswers = exchanges.some(({ response }) => response?.kind === 'whole' || response?.message?.fields.length);
  const routes = routesOf(exchanges, naming);
  const toLine = ({ exchange, start, stranger, isNeeded, answer }: VisitedExchange): Line => {
    const { request } = exchange;
    const readPath = hasAnswers && isSafeMethod(request.method) ? generalPath(pathOf(request)) : undefined;
    return { exchange, start, stranger, isNeeded, answer, readPath, route: routes.get(exchange) as string };
  };
  const visits = (hasAnswers ? visitsOf(exchanges) : exchanges.map(loneVisit)).map((visit) => visit.map(toLine));
  return { visits, hasAnswers, openEnded, isCut: bytes > LIMITS.loadedBytes };
}

/** Its time would say nothing of the server. */
function isOpenEnded(exchange: Exchange): boolean {
  const { response, latencyMs = 0 } = exchange;
  return (
    isStream(exchange) || response?.message?.status === SWITCHING_PROTOCOLS || latencyMs >= LIMITS.longPollingWriteMs
  );
}

/** An image holds nothing to send back. */
function withoutMedia(exchange: Exchange): Exchange {
  const message = exchange.response?.message;
  if (!message || declaredKind(mediaType(message)) !== 'media') return exchange;
  return { ...exchange, response: { kind: 'too large', message: { ...message, body: Buffer.alloc(0) } } };
}

function loneVisit(exchange: Exchange): VisitedExchange[] {
  return [
    { exchange, start: toMilliseconds(exchange.nanoseconds), stranger: undefined, isNeeded: false, answer: NO_ANSWER },
  ];
}

/** Rare siblings are folded only once all have been seen. */
function routesOf(exchanges: readonly Exchange[], naming: RouteSettings): Map<Exchange, string> {
  const namer = new RouteNamer(naming, new RouteFolder(), UNLIMITED);
  let folds: Folds = {};
  const named = exchanges.map(({ request, response }) =>
    namer.routeOf(request, { responses: response?.message ? [response.message] : [] }, (more) => {
      folds = mergeFolds(folds, more);
    }),
  );
  const known = new Map<string, string>();
  return new Map(
    exchanges.map((exchange, at) => {
      const route = foldRoute(named[at] as string, folds);
      if (!known.has(route) && known.size < LIMITS.comparedRoutes) known.set(route, route);
      return [exchange, known.get(route) ?? OTHER_ROUTES];
    }),
  );
}
