import { redirectsElsewhere } from '../analysis/diff/responses/redirects.ts';
import { fieldValue, type Response } from '../core/http/message.ts';
import { isRedirection, isServerError, NOT_MODIFIED, OK } from '../core/http/status.ts';
import { LOSSES, type Loss } from '../core/observe/counters.ts';
import type { Answer } from '../core/pipeline/output.ts';

/** Says in a few words how an answer has failed. Undefined where it has not. */
export function failureOf(result: Answer | Loss, recorded: Response | undefined): string | undefined {
  if (typeof result === 'string') return LOSSES[result];
  if (result.body === 'cut') return 'an answer that was cut short';
  const { response } = result;
  const { status } = response;
  if (!recorded) return isServerError(status) ? `status ${status}` : undefined;
  if (classOf(status) !== classOf(recorded.status)) return `status ${status} for ${recorded.status}`;
  const leadsElsewhere = isRedirection(status) && redirectsElsewhere(response, recorded);
  return leadsElsewhere && !isNumberedSlug(response, recorded) ? 'a redirect to another route' : undefined;
}

/** Whether a client's cached copy is still good is no matter of load. */
function classOf(status: number): number {
  return Math.floor((status === NOT_MODIFIED ? OK : status) / 100);
}

/** A clone's post is `/posts/hello-2`, where the recorded one was `/posts/hello`. */
function isNumberedSlug(...answers: readonly [Response, Response]): boolean {
  const [own = [], recorded = []] = answers.map((answer) =>
    URL.parse(fieldValue(answer, 'location') ?? '', 'http://host')?.pathname.split('/'),
  );
  const isAlike = (segment: string, at: number): boolean => {
    const old = recorded[at] ?? '';
    return segment === old || (old !== '' && segment.startsWith(old) && /\d/.test(segment.slice(old.length)));
  };
  return own.length === recorded.length && own.every(isAlike);
}
