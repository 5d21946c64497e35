import type { Json } from '../content/json-tree.ts';
import { declaredKind } from '../content/kind.ts';
import type { Part } from '../content/multipart.ts';
import { readParts } from '../content/multipart.ts';
import type { Request } from '../http/message.ts';
import { fieldValue, isSafeMethod, makeField } from '../http/message.ts';
import { splitTarget } from '../http/query.ts';
import { isFingerprinted } from './assets.ts';
import type { JsonContent } from './decoded-response.ts';
import { DecodedResponse } from './decoded-response.ts';
import type { Kind, Observer, Place } from './difference.ts';
import { BODY, compareValues, STATUS, wholePlace } from './difference.ts';
import { alignFormats } from './format.ts';
import type { HeaderChoice } from './headers.ts';
import { alignHeaders } from './headers.ts';
import { alignJson } from './json.ts';
import { alignLines } from './lines.ts';
import { alignLiterals } from './literals.ts';
import { alignMarkup } from './markup.ts';
import { inside, openingValues } from './nested.ts';
import { actionResultOf } from './server-action.ts';
import { alignShapes } from './shape.ts';

export interface AlignOptions {
  readonly request: Request;
  readonly headers: HeaderChoice;
  readonly isShapeOnly: boolean;
  /** Look into values that hold JSON, HTML or a JWT, and into scripts. */
  readonly opensValues: boolean;
}

const COMPONENT_STREAM = /^text\/x-component\b/i;

/** Tells the observer each way in which two answers differ. Throws a RangeError past a limit. */
export function alignAnswers(
  app: DecodedResponse,
  copy: DecodedResponse,
  options: AlignOptions,
  given: Observer,
): void {
  const status = String(app.response.status);
  const otherStatus = String(copy.response.status);
  // All else would follow from the status, and bury it.
  if (status !== otherStatus)
    return given.differ({ kind: 'changed', place: wholePlace(STATUS), app: status, copy: otherStatus });
  const observer = options.opensValues ? openingValues(given) : given;
  alignHeaders(app.response, copy.response, options.headers, observer);
  if (options.opensValues && !options.isShapeOnly && app.bytes.length > 0 && copy.bytes.length > 0)
    alignFormats(app, copy, observer);
  const isSame = app.bytes.equals(copy.bytes) && (app.contentType === copy.contentType || app.text === copy.text);
  if (!isSame || (observer.agree && !codeKindOf(app, options.request))) alignBodies(app, copy, options, observer);
}

function alignBodies(app: DecodedResponse, copy: DecodedResponse, options: AlignOptions, observer: Observer): void {
  const { request, isShapeOnly } = options;
  if (app.bytes.length === 0 || copy.bytes.length === 0) {
    const counts = !isShapeOnly || [app, copy].some(({ content }) => content.kind === 'json');
    if (counts) differAsWholes(app.bytes.length === 0 ? 'added' : 'missing', [app, copy], observer);
    return;
  }
  const codeKind = codeKindOf(app, request);
  if (codeKind && codeKindOf(copy, request)) {
    const hasData = !isShapeOnly && alignCode(codeKind, app.text ?? '', copy.text ?? '', observer);
    if (!hasData) differAsWholes('changed', [app, copy], observer, true);
    return;
  }
  if (isShapeOnly || !alignParts(app, copy, options, observer)) alignContents(app, copy, isShapeOnly, observer);
}

function alignContents(app: DecodedResponse, copy: DecodedResponse, isShapeOnly: boolean, observer: Observer): void {
  const ours = app.content;
  const theirs = copy.content;
  if ('value' in ours && 'value' in theirs) return alignDocuments([ours, theirs], isShapeOnly, observer);
  if ('value' in ours || 'value' in theirs) return differAsWholes('type changed', [app, copy], observer);
  if (isShapeOnly) return;
  if (ours.kind === 'markup' && theirs.kind === 'markup') return alignMarkup(ours.markup, theirs.markup, observer);
  if (app.text === undefined || copy.text === undefined) return differAsWholes('changed', [app, copy], observer);
  alignLines(app.text, copy.text, observer);
}

/** Beside JSON lines, one document counts as one line. */
function alignDocuments(sides: readonly JsonContent[], isShapeOnly: boolean, observer: Observer): void {
  const isLines = sides.some(({ kind }) => kind === 'json-lines');
  const [app, copy] = sides.map(({ kind, value }) => (isLines && kind === 'json' ? [value] : value)) as [Json, Json];
  if (isShapeOnly) alignShapes(app, copy, observer);
  else alignJson(app, copy, observer, isLines ? { lines: (index) => [index + 1] } : {});
}

function differAsWholes(
  kind: Kind,
  [app, copy]: readonly [DecodedResponse, DecodedResponse],
  observer: Observer,
  isBuilt?: boolean,
): void {
  const show = (side: DecodedResponse): string | undefined =>
    side.bytes.length === 0 ? undefined : (side.text ?? side.describe());
  if (!app.bytes.equals(copy.bytes))
    observer.differ({ kind, place: wholePlace(BODY), app: show(app), copy: show(copy), isBuilt });
}

/** `built`: it changes with every build. `script`: its literals may be data. `action`: it holds a server action's result. */
type CodeKind = 'built' | 'script' | 'action';

/** Undefined for what is no code. A script that answers a write or an XHR is data through and through. */
function codeKindOf({ contentType }: DecodedResponse, request: Request): CodeKind | undefined {
  const { method, target } = request;
  const kind = declaredKind(contentType);
  if (COMPONENT_STREAM.test(contentType)) return isSafeMethod(method) ? 'built' : 'action';
  if (kind === 'style' || /\.(?:m?js|css)\.map$/.test(splitTarget(target).path)) return 'built';
  if (kind !== 'script' || !isSafeMethod(method) || /[?&](?:callback|jsonp)=/.test(target)) return undefined;
  if (isFingerprinted(target)) return 'built';
  const isFetched =
    fieldValue(request, 'x-requested-with') === 'XMLHttpRequest' || fieldValue(request, 'sec-fetch-dest') === 'empty';
  return isFetched ? undefined : 'script';
}

/** False when there is no data to look for in it. */
function alignCode(kind: CodeKind, app: string, copy: string, observer: Observer): boolean {
  if (kind === 'script') alignLiterals(app, copy, wholePlace(BODY), observer);
  if (kind !== 'action') return kind === 'script';
  const ours = actionResultOf(app);
  const theirs = actionResultOf(copy);
  if (ours === undefined && theirs === undefined) return false;
  alignJson(ours ?? null, theirs ?? null, observer);
  return true;
}

/** False unless both bodies are multipart. Their parts are compared in order. */
function alignParts(app: DecodedResponse, copy: DecodedResponse, options: AlignOptions, observer: Observer): boolean {
  const [ours, theirs] = [app, copy].map(({ bytes, contentType }) =>
    declaredKind(contentType) === 'multipart' ? readParts(bytes.toString('latin1'), contentType) : undefined,
  );
  if (!ours || !theirs) return false;
  const asAnswer = ({ contentType, content }: Part): DecodedResponse => {
    // A part's own parts are not opened, which bounds the depth.
    const type = contentType?.replace(/^multipart\/.*/i, '') ?? 'text/plain';
    const fields = [makeField('Content-Type', type)];
    return new DecodedResponse({ ...app.response, fields, body: Buffer.from(content, 'latin1') });
  };
  const labelOf = (part: Part | undefined): string | undefined =>
    part && [...part.names, part.fileName, part.contentType].filter(Boolean).join(', ');
  for (let at = 0; at < Math.max(ours.length, theirs.length); at++) {
    const part = ours[at];
    const other = theirs[at];
    const name = (part ?? other)?.names[0] ?? '';
    const place: Place = { path: `(part ${at + 1})`, location: `/body/${at}`, within: 'json', name, owner: '' };
    compareValues(
      part && other ? { ...place, location: `${place.location}/head` } : place,
      labelOf(part),
      labelOf(other),
      observer,
    );
    if (!part || !other || part.content === other.content) continue;
    const inPart = inside({ place, as: 'part', values: [part.content, other.content] }, observer);
    alignBodies(asAnswer(part), asAnswer(other), options, inPart);
  }
  return true;
}
