import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import { decodeBody } from '../content/coding.ts';
import { fieldValues, fromWireText, mediaType, type Response } from '../http/message.ts';
import { LIMITS } from '../limits.ts';
import { BODY, Differences, STATUS } from './differences.ts';
import { compareJson, type Json, parseJson } from './json.ts';
import type { Moments } from './timestamps.ts';

/** A response with its body decoded and redacted. */
export interface Opened {
  readonly response: Response;
  readonly bytes: Buffer;
  /** Undefined for a binary body, and for one that could not be inspected. */
  readonly text: string | undefined;
}

/** Throws a RangeError when the decoded body is over the limit. */
export function openAnswer(response: Response): Opened {
  try {
    const bytes = decodeBody(response, LIMITS.comparedBodyBytes);
    const isText = !bytes.includes(0) && (isUtf8(bytes) || mediaType(response).startsWith('text/'));
    return { response, bytes, text: isText ? bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1') : undefined };
  } catch (error) {
    if (error instanceof RangeError) throw error;
    return { response, bytes: response.body, text: undefined };
  }
}

export function jsonOf({ response, text }: Opened): Json | undefined {
  if (text === undefined || !(mediaType(response).includes('json') || /^\s*[{[]/.test(text))) return undefined;
  try {
    return parseJson(text.replace(/^\ufeff/, ''));
  } catch {
    return undefined;
  }
}

export function describeBytes(bytes: Buffer): string {
  return `${bytes.length} bytes, SHA-256 ${createHash('sha256').update(bytes).digest('hex')}`;
}

export function compareAnswers(app: Opened, copy: Opened, headers: readonly string[], moments?: Moments): Differences {
  const found = new Differences(moments);
  found.compareText(STATUS, String(app.response.status), String(copy.response.status));
  // All else would follow from the status, and bury it.
  if (app.response.status !== copy.response.status) return found;
  found.compareText('header:content-type', contentType(app.response), contentType(copy.response));
  for (const key of headers) {
    if (key !== 'content-type')
      found.compareText(`header:${key}`, headerText(app.response, key), headerText(copy.response, key));
  }
  compareBodies(app, copy, found);
  return found;
}

function headerText(response: Response, key: string): string | undefined {
  const values = fieldValues(response, key);
  return values.length === 0 ? undefined : fromWireText(values.join(', '));
}

/** Without what means nothing: letter case, spacing, the usual charset and a random boundary. */
function contentType(response: Response): string | undefined {
  const plain = headerText(response, 'content-type')?.toLowerCase().replace(/[\s"]/g, '');
  return plain?.replace(/;(?:charset=utf-?8|boundary=[^;]*)/g, '');
}

function compareBodies(app: Opened, copy: Opened, found: Differences): void {
  const [appJson, copyJson] = [jsonOf(app), jsonOf(copy)];
  const show = ({ text, bytes }: Opened): string | undefined =>
    bytes.length === 0 ? undefined : (text ?? describeBytes(bytes));
  if (appJson !== undefined && copyJson !== undefined) compareJson(appJson, copyJson, found);
  else if (app.bytes.length === 0 || copy.bytes.length === 0) found.compareText(BODY, show(app), show(copy));
  else if (appJson !== undefined || copyJson !== undefined) found.add('type changed', BODY, show(app), show(copy));
  else if (app.text !== undefined && copy.text !== undefined)
    compareLines(app.text.split('\n'), copy.text.split('\n'), found);
  else found.compareText(BODY, describeBytes(app.bytes), describeBytes(copy.bytes));
}

/** Each line has a path of its own, so that a noisy one does not excuse the rest of a page. */
function compareLines(app: readonly string[], copy: readonly string[], found: Differences): void {
  if (app.length !== copy.length) {
    // The lines no longer pair up, so only the first that differs means anything.
    const at = Math.max(
      0,
      (app.length > copy.length ? app : copy).findIndex((_, line) => app[line] !== copy[line]),
    );
    return found.add(app.length > copy.length ? 'missing' : 'added', `(line ${at + 1})`, app[at], copy[at]);
  }
  let differing = 0;
  for (const [at, line] of app.entries()) {
    if (line !== copy[at] && ++differing > LIMITS.differingLines)
      return found.compareText('(later lines)', line, copy[at]);
    found.compareText(`(line ${at + 1})`, line, copy[at]);
  }
}
