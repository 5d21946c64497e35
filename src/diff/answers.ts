import type { Json } from '../content/json-tree.ts';
import { declaredKind } from '../content/kind.ts';
import type { Request } from '../http/message.ts';
import { fieldValue, isSafeMethod } from '../http/message.ts';
import { splitTarget } from '../http/query.ts';
import { isRedirection } from '../http/status.ts';
import { isFingerprinted } from './assets.ts';
import type { DecodedResponse } from './decoded-response.ts';
import type { Kind, Observer, Reason } from './difference.ts';
import { BODY, STATUS, wholePlace } from './difference.ts';
import { alignHeaders } from './headers.ts';
import { alignJson } from './json.ts';
import { alignLines } from './lines.ts';
import { alignMarkup } from './markup.ts';
import { alignShapes } from './shape.ts';

export interface AlignOptions {
  readonly request: Request;
  /** The keys of the headers to compare, besides the content type and a redirect's location. */
  readonly headers: readonly string[];
  readonly isShapeOnly: boolean;
}

// What a framework streams to its own client code.
const CLIENT_STREAM = /^text\/x-(?:component|script)\b/i;

/** Tells the observer each way in which two answers differ. Throws a RangeError past a limit. */
export function alignAnswers(
  app: DecodedResponse,
  copy: DecodedResponse,
  options: AlignOptions,
  observer: Observer,
): void {
  const { status } = app.response;
  // All else would follow from the status, and bury it.
  if (status !== copy.response.status)
    return observer.differ({
      kind: 'changed',
      place: wholePlace(STATUS),
      app: String(status),
      copy: String(copy.response.status),
    });
  const isRedirect = isRedirection(status) && !options.isShapeOnly;
  const keys = new Set(['content-type', ...(isRedirect ? ['location'] : []), ...options.headers]);
  alignHeaders(app.response, copy.response, keys, observer);
  const isSame = app.bytes.equals(copy.bytes);
  if (!isSame || (observer.agree && !isAsset(app, options.request))) alignBodies(app, copy, options, observer);
}

function alignBodies(
  app: DecodedResponse,
  copy: DecodedResponse,
  { request, isShapeOnly }: AlignOptions,
  observer: Observer,
): void {
  const differ = (kind: Kind, reason?: Reason): void => {
    const show = (side: DecodedResponse): string | undefined =>
      side.bytes.length === 0 ? undefined : (side.text ?? side.describe());
    if (!app.bytes.equals(copy.bytes))
      observer.differ({ kind, place: wholePlace(BODY), app: show(app), copy: show(copy), reason });
  };
  if (app.bytes.length === 0 || copy.bytes.length === 0) {
    const hasShape = !isShapeOnly || [app, copy].some(({ content }) => content.kind === 'json');
    return hasShape ? differ(app.bytes.length === 0 ? 'added' : 'missing') : undefined;
  }
  if (isAsset(app, request) && isAsset(copy, request)) return differ('changed', 'build');
  const [ours, theirs] = [app.content, copy.content];
  if ('value' in ours && 'value' in theirs) {
    const isLines = ours.kind === 'json-lines' || theirs.kind === 'json-lines';
    const [value, other] = [ours, theirs].map((side) =>
      isLines && side.kind === 'json' ? [side.value] : side.value,
    ) as [Json, Json];
    if (isShapeOnly) return alignShapes(value, other, observer);
    return alignJson(value, other, observer, isLines ? { lines: (index) => [index + 1] } : {});
  }
  if ('value' in ours || 'value' in theirs) return differ('type changed');
  if (isShapeOnly) return;
  if (ours.kind === 'markup' && theirs.kind === 'markup') return alignMarkup(ours.markup, theirs.markup, observer);
  if (app.text === undefined || copy.text === undefined) return differ('changed');
  alignLines(app.text, copy.text, observer);
}

/** True for code that changes with every build. A script that answers a write or an XHR is data. */
function isAsset({ contentType }: DecodedResponse, request: Request): boolean {
  const kind = declaredKind(contentType);
  if (
    kind === 'style' ||
    CLIENT_STREAM.test(contentType) ||
    /\.(?:m?js|css)\.map$/.test(splitTarget(request.target).path)
  )
    return true;
  const isFetched =
    fieldValue(request, 'x-requested-with') === 'XMLHttpRequest' || fieldValue(request, 'sec-fetch-dest') === 'empty';
  const isData =
    !isSafeMethod(request.method) ||
    /[?&](?:callback|jsonp)=/.test(request.target) ||
    (isFetched && !isFingerprinted(request.target));
  return kind === 'script' && !isData;
}
