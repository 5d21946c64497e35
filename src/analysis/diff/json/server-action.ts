// React streams the answer to a server action as rows of `ID:JSON`, among which may be a whole component tree.

import { isJsonObject, type Json, parseJson } from '../../../core/content/json-tree.ts';
import { LIMITS } from '../../../core/limits.ts';

/** As in `1:{"ok":true}`, or `1:E{"digest":"7"}` for an error. */
const ROW = /^([\da-f]+):(E?)(.*)$/gm;
/** As in `$@1`: the value of row 1. */
const REFERENCE = /^\$[@L]?([\da-f]+)$/;
const ELEMENT = '(a component)';

/** What the action returned, without the components around it or in it. Undefined when the stream holds no such thing. */
export function actionResultOf(stream: string): Json | undefined {
  const rows = new Map(Array.from(stream.matchAll(ROW), ([, id, tag, text = '']) => [id, { tag, text }]));
  const resolve = (value: Json, depth: number): Json => {
    if (depth > LIMITS.jsonDepth) throw new RangeError('JSON nested too deep');
    if (Array.isArray(value)) return value[0] === '$' ? ELEMENT : value.map((item) => resolve(item, depth + 1));
    if (isJsonObject(value))
      return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, resolve(item, depth + 1)]));
    const id = typeof value === 'string' ? REFERENCE.exec(value)?.[1] : undefined;
    if (id === undefined) return value;
    const row = rows.get(id);
    // Each row is read once, so that rows which name each other cannot multiply.
    rows.delete(id);
    // An error's digest is a hash of its stack, and so of the build.
    if (row?.tag) return { error: true };
    const parsed = row && parseJson(row.text);
    return parsed === undefined ? ELEMENT : resolve(parsed, depth + 1);
  };
  const first = /"(\$@[\da-f]+)"/.exec(rows.get('0')?.text ?? '')?.[1];
  return first === undefined ? undefined : resolve(first, 0);
}
