import { decodeBody, withPlainBody } from '../../../core/content/coding.ts';
import { declaredKind } from '../../../core/content/kind.ts';
import { memoized } from '../../../core/helpers/memo.ts';
import { escapeRegExp } from '../../../core/helpers/text.ts';
import { fieldValue, makeField, nameOf, type Response } from '../../../core/http/message.ts';
import { LIMITS } from '../../../core/limits.ts';
import type { Loss } from '../../../core/observe/counters.ts';
import type { Exchange } from '../../../core/pipeline/exchange.ts';
import type { Answer } from '../../../core/pipeline/output.ts';

/** Plain, as JSON may write it, and inside a URL. */
const SLASH = String.raw`(?:\\?/|%2[Ff])`;

/** Finds the path of a base URL where it begins a path. Its groups are that path's first slash, and the one after it. */
const mountOf = memoized((baseUrl: string): RegExp | undefined => {
  const segments = baseUrl
    .replace(/^\w+:\/\/[^/]*/, '')
    .split('/')
    .filter(Boolean);
  if (segments.length === 0) return undefined;
  const afterHost = String.raw`(?<=${SLASH}{2}[\w.-]{1,100}(?:(?::|%3[Aa])\d+)?)`;
  const path = segments.map(escapeRegExp).join(SLASH);
  return new RegExp(
    String.raw`(?=[\\/%])(?:(?<![\w./\\<-])|${afterHost})(${SLASH})${path}(?:(${SLASH})|(?![\w.%-]))`,
    'g',
  );
});

/** A side that is mounted under a path puts that before its links. This gives its answer as it would be at the root. */
export function unmounted(result: Answer | Loss, baseUrl: string, { response: app }: Exchange): Answer | Loss {
  const mount = mountOf(baseUrl);
  if (!mount || typeof result === 'string') return result;
  // Where the app's own links begin so, the path is no mount's.
  if (app?.message && withoutMount(app.message, mount) !== app.message) return result;
  return { ...result, response: withoutMount(result.response, mount) };
}

function withoutMount(response: Response, mount: RegExp): Response {
  const strip = (text: string): string => text.replace(mount, (_, first: string, next?: string) => next ?? first);
  const fields = response.fields.map((field) =>
    strip(field.value) === field.value ? field : makeField(nameOf(field), strip(field.value)),
  );
  const edited = fields.some((field, at) => field !== response.fields[at]) ? { ...response, fields } : response;
  if (declaredKind(fieldValue(response, 'content-type') ?? '') === 'media') return edited;
  try {
    const wire = decodeBody(response, LIMITS.comparedBodyBytes).toString('latin1');
    const stripped = strip(wire);
    return stripped === wire ? edited : withPlainBody(edited, Buffer.from(stripped, 'latin1'));
  } catch {
    // Comparing will say what is wrong with it.
    return edited;
  }
}
