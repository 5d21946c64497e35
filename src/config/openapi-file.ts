import type { ApiOperation } from '../analysis/report/routes/api.ts';
import { messageOf } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import { readTextFile } from './text-file.ts';

interface Server {
  readonly url?: string;
  readonly variables?: Readonly<Record<string, { readonly default?: string }>>;
}

/** A path item, an operation, or the document itself. Any of them may name servers. */
interface Part {
  readonly servers?: readonly Server[];
  readonly $ref?: string;
  readonly [field: string]: unknown;
}

const METHODS: readonly string[] = ['get', 'put', 'post', 'delete', 'options', 'head', 'patch', 'trace', 'query'];

/** Reads OpenAPI 3 or Swagger 2, in JSON or YAML. */
export async function readOpenApiFile(file: string): Promise<ApiOperation[]> {
  const document = await parseDocument(readTextFile(file, LIMITS.openApiBytes));
  const paths = Object.entries(document?.paths ?? {}).filter(([path]) => path.startsWith('/'));
  const operations: ApiOperation[] = [];
  for (const [path, written] of paths) {
    const item = resolved(written ?? {}, document, path);
    for (const method of METHODS.filter((name) => name in item)) {
      const servers = (item[method] as Part | null)?.servers ?? item.servers ?? document.servers;
      const bases = Array.isArray(servers) ? servers.map(basePathOf) : [String(document.basePath ?? '')];
      const full = [...bases, ''].map((base) => base.replace(/\/$/, '') + path.replace(/[?#].*/, ''));
      operations.push({ method: method.toUpperCase(), paths: [...new Set(full)] });
    }
  }
  if (operations.length === 0) throw new Error('it has no operation under "paths". Name an OpenAPI document');
  return operations;
}

async function parseDocument(text: string): Promise<Part> {
  try {
    // JSON is YAML too, but a large document would take many seconds that way.
    return /^\s*\{\s*"/.test(text)
      ? JSON.parse(text)
      : (await import('yaml')).parse(text, { merge: true, logLevel: 'error' });
  } catch (error) {
    throw new Error(`it is neither JSON nor YAML: ${messageOf(error).replace(/:?\n.*/s, '')}`);
  }
}

function resolved(item: Part, document: Part, path: string): Part {
  if (typeof item !== 'object') throw new Error(`${path} holds no operations`);
  if (item.$ref === undefined) return item;
  const [source, ...steps] = String(item.$ref).split('/');
  const keys = steps.map((step) => decodeURIComponent(step).replaceAll('~1', '/').replaceAll('~0', '~'));
  const found = keys.reduce((part: Part | undefined, key) => part?.[key] as Part | undefined, document);
  if (source !== '#' || !found)
    throw new Error(
      `${path} refers to ${item.$ref}, which is not in this file. Bundle the document into one file first`,
    );
  return { ...found, ...item };
}

function basePathOf({ url = '', variables = {} }: Server): string {
  const filled = String(url).replace(/\{([^{}]*)\}/g, (whole, name: string) => variables[name]?.default ?? whole);
  return filled.replace(/^(?:\w+:)?\/\/[^/]*|^[^/]*/, '');
}
