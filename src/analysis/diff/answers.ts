import type { Json } from '../../core/content/json-tree.ts';
import { declaredKind } from '../../core/content/kind.ts';
import { type Part, readParts } from '../../core/content/multipart.ts';
import { fieldValue, isSafeMethod, makeField, type Request } from '../../core/http/message.ts';
import { splitTarget } from '../../core/http/query.ts';
import { isFingerprinted } from './code/assets.ts';
import { alignCodeFiles, isJsonp } from './code/code-files.ts';
import { BODY, compareValues, type Kind, type Observer, type Place, STATUS, wholePlace } from './difference.ts';
import { alignJson } from './json/json.ts';
import { inside, openingValues } from './json/nested.ts';
import { actionResultOf } from './json/server-action.ts';
import { alignShapes } from './json/shape.ts';
import { alignLines } from './lists/lines.ts';
import { alignMarkup } from './markup/markup.ts';
import { DecodedResponse, type JsonContent } from './responses/decoded-response.ts';
import { alignFormats } from './responses/format.ts';
import { alignHeaders, type HeaderChoice } from './responses/headers.ts';

export interface AlignOptions {
  readonly request: Request;
  readonly headers: HeaderChoice;
  readonly isShapeOnly: boolean;
  /** Look into values that hold JSON, HTML or a JWT, and into scripts. */
  readonly opensValues: boolean;
  /** As in `Observer`. */
  readonly comparesCode?: boolean;
}

const COMPONENT_STREAM = /^text\/x-component\b/i;

/** Tells the observer each way in which two answers differ. Throws a RangeError past a limit. */
export function alignAnswers(
  old: DecodedResponse,
  copy: DecodedResponse,
  options: AlignOptions,
  given: Observer,
): void {
  const status = String(old.response.status);
  const otherStatus = String(copy.response.status);
  // All else would follow from the status, and bury it.
  if (status !== otherStatus)
    return given.differ({ kind: 'changed', place: wholePlace(STATUS), old: status, copy: otherStatus });
  const observer = options.opensValues ? openingValues({ comparesCode: options.comparesCode, ...given }) : given;
  alignHeaders(old.response, copy.response, options.headers, observer);
  if (options.opensValues && !options.isShapeOnly && old.bytes.length > 0 && copy.bytes.length > 0)
    alignFormats(old, copy, observer);
  const isSame = old.bytes.equals(copy.bytes) && (old.contentType === copy.contentType || old.text === copy.text);
  if (!isSame || (observer.agree && !codeKindOf(old, options.request))) alignBodies(old, copy, options, observer);
}

function alignBodies(old: DecodedResponse, copy: DecodedResponse, options: AlignOptions, observer: Observer): void {
  const { request, isShapeOnly } = options;
  if (old.bytes.length === 0 || copy.bytes.length === 0) {
    const counts = !isShapeOnly || [old, copy].some(({ content }) => content.kind === 'json');
    if (counts) differAsWholes(old.bytes.length === 0 ? 'added' : 'missing', [old, copy], observer);
    return;
  }
  const codeKind = codeKindOf(old, request);
  if (codeKind && codeKindOf(copy, request)) {
    const hasData = !isShapeOnly && alignCode(codeKind, old.text ?? '', copy.text ?? '', observer);
    if (!hasData) differAsWholes('changed', [old, copy], observer, true);
    return;
  }
  if (isShapeOnly || !alignParts(old, copy, options, observer)) alignContents(old, copy, isShapeOnly, observer);
}

function alignContents(old: DecodedResponse, copy: DecodedResponse, isShapeOnly: boolean, observer: Observer): void {
  const ours = old.content;
  const theirs = copy.content;
  if ('value' in ours && 'value' in theirs) return alignDocuments([ours, theirs], isShapeOnly, observer);
  if ('value' in ours || 'value' in theirs) return differAsWholes('type changed', [old, copy], observer);
  if (isShapeOnly) return;
  if (ours.kind === 'markup' && theirs.kind === 'markup') return alignMarkup(ours.markup, theirs.markup, observer);
  if (old.text === undefined || copy.text === undefined) return differAsWholes('changed', [old, copy], observer);
  alignLines(old.text, copy.text, observer);
}

/** Beside JSON lines, one document counts as one line. */
function alignDocuments(sides: readonly JsonContent[], isShapeOnly: boolean, observer: Observer): void {
  const isLines = sides.some(({ kind }) => kind === 'json-lines');
  const [old, copy] = sides.map(({ kind, value }) => (isLines && kind === 'json' ? [value] : value)) as [Json, Json];
  if (isShapeOnly) alignShapes(old, copy, observer);
  else alignJson(old, copy, observer);
}

function differAsWholes(
  kind: Kind,
  [old, copy]: readonly [DecodedResponse, DecodedResponse],
  observer: Observer,
  isBuilt?: boolean,
): void {
  const show = (side: DecodedResponse): string | undefined =>
    side.bytes.length === 0 ? undefined : (side.text ?? side.describe());
  if (!old.bytes.equals(copy.bytes))
    observer.differ({ kind, place: wholePlace(BODY), old: show(old), copy: show(copy), isBuilt });
}

/**
 * `built`: it changes with every build. `script` and `style` have no fingerprint, and a script's literals may be data.
 * `action`: it holds a server action's result.
 */
type CodeKind = 'built' | 'script' | 'style' | 'action';

/** Undefined for what is no code. A script that answers a write or an XHR is data through and through. */
function codeKindOf(answer: DecodedResponse, request: Request): CodeKind | undefined {
  const { method, target } = request;
  const kind = declaredKind(answer.contentType);
  if (COMPONENT_STREAM.test(answer.contentType)) return isSafeMethod(method) ? 'built' : 'action';
  if (/\.(?:m?js|css)\.map$/.test(splitTarget(target).path)) return 'built';
  if (kind === 'style') return isFingerprinted(target) ? 'built' : 'style';
  if (kind !== 'script' || !isSafeMethod(method) || isJsonp(answer.text ?? '', target)) return undefined;
  if (isFingerprinted(target)) return 'built';
  const isFetched =
    fieldValue(request, 'x-requested-with') === 'XMLHttpRequest' || fieldValue(request, 'sec-fetch-dest') === 'empty';
  return isFetched ? undefined : 'script';
}

/** False when there is no data to look for in it. */
function alignCode(kind: CodeKind, old: string, copy: string, observer: Observer): boolean {
  if (kind === 'script' || kind === 'style') alignCodeFiles(kind, old, copy, observer);
  if (kind !== 'action') return kind !== 'built';
  const ours = actionResultOf(old);
  const theirs = actionResultOf(copy);
  if (ours === undefined && theirs === undefined) return false;
  alignJson(ours ?? null, theirs ?? null, observer);
  return true;
}

/** False unless both bodies are multipart. Their parts are compared in order. */
function alignParts(old: DecodedResponse, copy: DecodedResponse, options: AlignOptions, observer: Observer): boolean {
  const [ours, theirs] = [old, copy].map(({ bytes, contentType }) =>
    declaredKind(contentType) === 'multipart' ? readParts(bytes.toString('latin1'), contentType) : undefined,
  );
  if (!ours || !theirs) return false;
  const asAnswer = ({ contentType, content }: Part): DecodedResponse => {
    // A part's own parts are not opened, which bounds the depth.
    const type = contentType?.replace(/^multipart\/.*/i, '') ?? 'text/plain';
    const fields = [makeField('Content-Type', type)];
    return new DecodedResponse({ ...old.response, fields, body: Buffer.from(content, 'latin1') });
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
