import { decodeBody } from '../content/coding.ts';
import type { Json } from '../content/json-tree.ts';
import { isJsonObject, parseJson } from '../content/json-tree.ts';
import { apparentKind } from '../content/kind.ts';
import type { Request } from '../http/message.ts';
import { fieldValue, mediaType } from '../http/message.ts';
import { decodeParameter, queryValue } from '../http/query.ts';
import { KB, LIMITS } from '../limits.ts';

const NAME = /^[\w.:/-]{1,80}$/;
/** Finds `Cart` in `query Cart { cart { total } }`, or else the first field, after any comments and fragments. */
const GRAPHQL =
  /^(?:\s|#[^\n]*\n)*(?:fragment\b[\s\S]*?\}\s*)?(?:(?:query|mutation|subscription)\b\s*(\w+)?[^{]*)?\{\s*(?:\w+\s*:\s*)?(\w+)/;
/** Finds the first element in `<soap:Body>`, or XML-RPC's `<methodName>`. */
const SOAP_BODY = /<(?:\w+:)?Body\b[^>]*>\s*<(?:\w+:)?([\w.-]+)|<methodName>\s*([\w.]+)/;
const START_CHARACTERS = 4 * KB;

/** The GraphQL operation, JSON-RPC method or SOAP action of a request, if it has one. */
export function operationOf(request: Request): string | undefined {
  const name = fromHeaders(request) ?? fromQuery(request) ?? fromBody(request);
  return name !== undefined && NAME.test(name) ? name : undefined;
}

function fromHeaders(request: Request): string | undefined {
  const action =
    fieldValue(request, 'soapaction') ?? /;\s*action=([^;]+)/.exec(fieldValue(request, 'content-type') ?? '')?.[1];
  return action && /([^/#:"]+)"?$/.exec(action.slice(-LIMITS.pathCharacters))?.[1];
}

function fromQuery({ target }: Request): string | undefined {
  if (!/[?&](?:query|operationName)=/.test(target)) return undefined;
  const [operationName, query] = ['operationName', 'query'].map((name) =>
    decodeParameter(queryValue(target, name) ?? ''),
  );
  return fromCall({ operationName: operationName || null, query: query ?? null });
}

function fromBody(request: Request): string | undefined {
  if (request.body.length === 0) return undefined;
  let text: string;
  try {
    text = decodeBody(request, LIMITS.comparedBodyBytes).toString();
  } catch {
    return undefined;
  }
  const start = text.slice(0, START_CHARACTERS);
  if (mediaType(request) === 'application/graphql') return fromCall({ query: start });
  if (apparentKind(start) === 'xml') return SOAP_BODY.exec(start)?.slice(1).find(Boolean);
  const calls = /"(?:query|operationName|method)"/.test(text) ? [parseJson(text) ?? null].flat() : [];
  const names = new Set(calls.map(fromCall));
  return names.size > 1 ? 'batch' : [...names][0];
}

function fromCall(call: Json): string | undefined {
  if (!isJsonObject(call)) return undefined;
  const { operationName, query, method } = call;
  if (typeof operationName === 'string') return operationName;
  if (typeof method === 'string' && ('jsonrpc' in call || 'params' in call)) return method;
  return typeof query === 'string' ? GRAPHQL.exec(query.slice(0, START_CHARACTERS))?.slice(1).find(Boolean) : undefined;
}
