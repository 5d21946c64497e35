import { decodeBody } from '../../core/content/coding.ts';
import { isJsonObject, type Json, type JsonObject, parseJson } from '../../core/content/json-tree.ts';
import { apparentKind, declaredKind } from '../../core/content/kind.ts';
import { editParts } from '../../core/content/multipart.ts';
import { unescapeBytes } from '../../core/content/url.ts';
import { fieldValue, fromWireText, type Request } from '../../core/http/message.ts';
import { LIMITS } from '../../core/limits.ts';
import type { NameTest } from '../../core/rules/names.ts';

/** A query or a form, without the order of its fields or the way that they are escaped. */
export function parametersOf(wire: string): JsonObject {
  const fields: JsonObject = Object.create(null);
  for (const pair of wire.split('&').filter(Boolean)) {
    const [name = '', ...value] = pair.split('=');
    addField(fields, unescapeBytes(name, true), meaningOfText(unescapeBytes(value.join('='), true)));
  }
  return fields;
}

/** A body by what it says. What has no structure that we know stays as it is, as Latin-1. */
export function bodyMeaning(request: Request): Json {
  try {
    const wire = decodeBody(request, LIMITS.wholeRecordingBytes).toString('latin1');
    const type = fieldValue(request, 'content-type') ?? '';
    const kind = declaredKind(type);
    if (kind !== 'multipart') return kind === 'form' && !apparentKind(wire) ? parametersOf(wire) : meaningOfText(wire);
    const fields: JsonObject = Object.create(null);
    editParts(wire, type, ({ names, fileName, content }) => {
      addField(fields, names.join(), fileName === undefined ? meaningOfText(content) : { fileName, content });
      return content;
    });
    return fields;
  } catch {
    return request.body.toString('latin1');
  }
}

/** The order of a repeated field's values does matter. */
function addField(fields: JsonObject, name: string, value: Json): void {
  fields[name] = [...((fields[name] as Json[] | undefined) ?? []), value];
}

function meaningOfText(wire: string): Json {
  return (apparentKind(wire) === 'json' ? parseJson(fromWireText(wire)) : undefined) ?? wire;
}

/** Leaves out each parameter or field whose name or dotted path passes the test, at any depth. */
export function withoutIgnored(value: Json, isIgnored: NameTest, path = '', depth = 0): Json {
  if (depth >= LIMITS.jsonDepth) return value;
  if (Array.isArray(value)) return value.map((item) => withoutIgnored(item, isIgnored, path, depth + 1));
  if (!isJsonObject(value)) return value;
  const kept: JsonObject = Object.create(null);
  for (const [key, item] of Object.entries(value)) {
    const ownPath = path ? `${path}.${key}` : key;
    if (!isIgnored(key) && !isIgnored(ownPath)) kept[key] = withoutIgnored(item, isIgnored, ownPath, depth + 1);
  }
  return kept;
}
