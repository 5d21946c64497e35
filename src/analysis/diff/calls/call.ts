import { isUtf8 } from 'node:buffer';
import type { Json, JsonObject } from '../../../core/content/json-tree.ts';
import { unescapeBytes } from '../../../core/content/url.ts';
import { addToGroup } from '../../../core/helpers/groups.ts';
import { makeField, type Request } from '../../../core/http/message.ts';
import { splitTarget } from '../../../core/http/query.ts';
import { compareValues, type Difference, type Observer, type Place } from '../difference.ts';
import { alignJson } from '../json/json.ts';
import { openingValues } from '../json/nested.ts';

/** What an isolated command has sent. A mail, and a form's body, stand here as JSON. */
export interface Call {
  /** In milliseconds since 1970. */
  readonly at: number;
  readonly request: Request;
  /** For a row: it was written at some time in this long a stretch before `at`. */
  readonly withinMs?: number | undefined;
}

/** What the route of an HTTP call begins with. */
export const CALL_ROUTE = 'call ';
export const MAIL_ROUTE = 'mail';

const PATH: Place = { path: '(path)', location: '/path', within: 'json', name: 'path', owner: '' };

export function jsonCall(json: string | Buffer, at: number, withinMs?: number): Call {
  const fields = [makeField('Content-Type', 'application/json')];
  return { at, withinMs, request: { method: 'POST', target: '/', version: '1.1', fields, body: Buffer.from(json) } };
}

/** A field that is repeated becomes a list. */
export function fieldsAsJson(fields: readonly (readonly [name: string, value: Json])[]): JsonObject {
  const values = new Map<string, Json[]>();
  for (const [name, value] of fields) addToGroup(values, name, value);
  return Object.fromEntries([...values].map(([name, all]) => [name, all.length > 1 ? all : (all[0] as Json)]));
}

/** `wire` is a query or a form, as Latin-1. */
export function formAsJson(wire: string): JsonObject {
  const read = (raw: string): string => {
    const bytes = Buffer.from(unescapeBytes(raw, true), 'latin1');
    return bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
  };
  const pairs = wire.split('&').filter(Boolean);
  return fieldsAsJson(pairs.map((pair) => [read(pair.replace(/=.*/s, '')), read(pair.replace(/^[^=]*=?/, ''))]));
}

export function queryOf({ request }: Call): JsonObject {
  return formAsJson(splitTarget(request.target).query ?? '');
}

/** Tells the observer how two calls of one route differ in their targets: in the ids of the path, and in the query. */
export function alignTargets(old: Call, mirror: Call, observer: Observer): void {
  const [oldPath, mirrorPath] = [old, mirror].map(({ request }) => splitTarget(request.target).path);
  compareValues(PATH, oldPath, mirrorPath, observer);
  const inQuery = (place: Place): Place => ({
    ...place,
    path: `query:${place.path}`,
    location: `/query${place.location}`,
  });
  const opening = openingValues(observer);
  alignJson(queryOf(old), queryOf(mirror), {
    differ: (difference: Difference) => opening.differ({ ...difference, place: inQuery(difference.place) }),
    agree: (place, value) => observer.agree?.(inQuery(place), value),
  });
}
