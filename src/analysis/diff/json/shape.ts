import { formatJson, isJsonObject, type Json, jsonType } from '../../../core/content/json-tree.ts';
import { LIMITS } from '../../../core/limits.ts';
import type { Kind, Observer, Place } from '../difference.ts';
import { childPath } from './json.ts';

/** What a place in JSON holds, over all the items of the lists around it. */
interface Shape {
  /** An example of each type, apart from null. */
  readonly types: Map<string, Json>;
  readonly children: Map<string, Shape>;
  /** How many values stand here, and how many of them are objects. */
  count: number;
  objects: number;
}

function emptyShape(): Shape {
  return { types: new Map(), children: new Map(), count: 0, objects: 0 };
}

function addValue(shape: Shape, value: Json, path: string, depth: number): Shape {
  if (depth > LIMITS.jsonDepth) throw new RangeError('JSON nested too deep');
  shape.count++;
  if (value !== null && !shape.types.has(jsonType(value))) shape.types.set(jsonType(value), value);
  const addChild = (own: string, child: Json): void => {
    const key = own.slice(0, LIMITS.pathCharacters);
    shape.children.set(key, addValue(shape.children.get(key) ?? emptyShape(), child, key, depth + 1));
  };
  if (Array.isArray(value)) for (const item of value) addChild(`${path}[]`, item);
  if (!isJsonObject(value)) return shape;
  shape.objects++;
  for (const [key, child] of Object.entries(value)) addChild(childPath(path, key), child);
  return shape;
}

/** Compares keys and types alone, for two sides with other data. */
export function alignShapes(old: Json, copy: Json, observer: Observer): void {
  compareShapes(addValue(emptyShape(), old, '', 0), addValue(emptyShape(), copy, '', 0), '$', observer);
}

function compareShapes(old: Shape, copy: Shape, path: string, observer: Observer): void {
  const differ = (kind: Kind, at: string, ours: Json | undefined, theirs: Json | undefined): void => {
    const [shownOld, shownCopy] = [ours, theirs].map((value) => (value === undefined ? undefined : formatJson(value)));
    const place: Place = { path: at, location: `/body/${at}`, within: 'json', name: at, owner: '' };
    observer.differ({
      kind,
      place,
      old: shownOld,
      copy: shownCopy,
      copyType: theirs === undefined ? undefined : jsonType(theirs),
    });
  };
  const exampleOf = ({ types }: Shape): Json => [...types.values()][0] ?? null;
  const newType = [...copy.types].find(([type]) => !old.types.has(type));
  if (newType && old.types.size > 0) differ('type changed', path, exampleOf(old), newType[1]);
  // A key that only some items have may be optional, and an empty list shows nothing of its items.
  const isRequired = (key: string, child: Shape, own: Shape, other: Shape): boolean =>
    !/(?:\[\]|\*)$/.test(key) && child.count >= own.objects && other.objects > 0;
  for (const [key, child] of old.children) {
    const other = copy.children.get(key);
    if (other) compareShapes(child, other, key, observer);
    else if (isRequired(key, child, old, copy)) differ('missing', key, exampleOf(child), undefined);
  }
  for (const [key, child] of copy.children)
    if (!old.children.has(key) && isRequired(key, child, copy, old)) differ('added', key, undefined, exampleOf(child));
}
