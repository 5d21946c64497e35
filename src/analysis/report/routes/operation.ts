import { decodeBody } from '../../../core/content/coding.ts';
import { isJsonObject, type Json, parseJson } from '../../../core/content/json-tree.ts';
import { apparentKind } from '../../../core/content/kind.ts';
import { fieldValue, mediaType, type Request } from '../../../core/http/message.ts';
import { decodeParameter, queryValue, splitTarget } from '../../../core/http/query.ts';
import { KB, LIMITS } from '../../../core/limits.ts';
import { generalPath } from '../../diff/words/general-path.ts';

const NAME = /^[\w.:/-]{1,80}$/;
/** Finds `Cart` in `query Cart { cart { total } }`, or else the first field, after any comments and fragments. */
const GRAPHQL =
  /^(?:\s|#[^\n]*\n)*(?:fragment\b[\s\S]*?\}\s*)?(?:(?:query|mutation|subscription)\b\s*(\w+)?[^{]*)?\{\s*(?:\w+\s*:\s*)?(\w+)/;
/** Finds the first element in `<soap:Body>`, or XML-RPC's `<methodName>`. */
const SOAP_BODY = /<(?:\w+:)?Body\b[^>]*>\s*<(?:\w+:)?([\w.-]+)|<methodName>\s*([\w.]+)/;
const START_CHARACTERS = 4 * KB;

/** As in `/`, `/mail/` or `/index.php`. */
const ENTRY_POINT = /(?:^\/(?:[^/]+\/)?|\.(?:php|cgi|pl|aspx?|jsp|do|cfm))$/;
/** The parameters by which an app with one entry point chooses a page. */
const ROUTING_NAME =
  /^_?(?:task|action|act|do|op|cmd|func|mod|module|controller|option|view|page|section|\w*route|r|rm)$/i;
const ROUTING_VALUE = /^\/?[a-z][\w./-]{0,60}$/i;
const MOST_ROUTING_PARAMETERS = 3;

/** The GraphQL operation, JSON-RPC method or SOAP action of a request, or the page that its query names. */
export function operationOf(request: Request): string | undefined {
  const name = namedOperationOf(request) ?? fromQuery(request) ?? fromBody(request);
  return name !== undefined && NAME.test(name) ? name : pageOf(request);
}

/** The operation that a header names, as `SOAPAction` and `X-Amz-Target` do. */
export function namedOperationOf(request: Request): string | undefined {
  const action =
    fieldValue(request, 'soapaction') ??
    fieldValue(request, 'x-amz-target') ??
    /;\s*action=([^;]+)/.exec(fieldValue(request, 'content-type') ?? '')?.[1];
  const name = action && /([^/#:"]+)"?$/.exec(action.slice(-LIMITS.pathCharacters))?.[1];
  return name && NAME.test(name) ? name : undefined;
}

/** `/?_task=mail&_action=list&_page=2` gives `_action=list&_task=mail`. */
function pageOf({ target }: Request): string | undefined {
  const { path, query } = splitTarget(target);
  if (!query || !ENTRY_POINT.test(path)) return undefined;
  const parameters = [...new URLSearchParams(query.slice(0, START_CHARACTERS))]
    .filter(([name, value]) => ROUTING_NAME.test(name) && ROUTING_VALUE.test(value))
    .map(([name, value]) => `${name}=${generalPath(value)}`);
  return [...new Set(parameters)].sort().slice(0, MOST_ROUTING_PARAMETERS).join('&') || undefined;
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
