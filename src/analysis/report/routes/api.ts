import { escapeRegExp } from '../../../core/helpers/text.ts';
import { splitRoute } from './route.ts';

/** One operation of an OpenAPI document. */
export interface ApiOperation {
  readonly method: string;
  /** Its path under each of its servers, and last by itself, since a proxy may take the server's part off. */
  readonly paths: readonly string[];
}

/** How much of an API some traffic has asked for. */
export interface ApiReach {
  readonly reached: number;
  readonly total: number;
  readonly unreached: readonly string[];
}

const PARAMETER = /\{[^{}/]*\}/g;

/** Gives the template, such as `/users/{id}`, that matches a path. As in OpenAPI, `/users/me` comes before that one. */
export function templateMatcher(operations: readonly ApiOperation[]): (path: string) => string | undefined {
  const rankOf = (template: string): string =>
    template
      .split('/')
      .map((segment) => ['0', '1', '2'][Number(segment.includes('{')) + Number(/^\{[^{}]*\}$/.test(segment))])
      .join('');
  const templates = [...new Set(operations.flatMap(({ paths }) => paths))]
    .map((template) => ({ template, rank: rankOf(template), test: toTest(template) }))
    .sort((a, b) => a.rank.localeCompare(b.rank));
  return (path) => templates.find(({ test }) => test.test(path))?.template;
}

function toTest(template: string): RegExp {
  const pieces = template.replace(/\/$/, '').split(PARAMETER).map(escapeRegExp);
  // A parameter ends at the first character of what follows it, so that no path can make the search go back and forth.
  const source = pieces.reduce((before, piece) => `${before}[^/${/^\\?[^/\\]/.exec(piece)?.[0] ?? ''}]+${piece}`);
  return new RegExp(`^${source}/?$`);
}

export function apiReach(operations: readonly ApiOperation[], routes: readonly string[]): ApiReach {
  const asked = new Set(routes.map((route) => splitRoute(route).slice(0, 2).join(' ')));
  const unreached = operations
    .filter(({ method, paths }) => !paths.some((path) => asked.has(`${method} ${path}`)))
    .map(({ method, paths }) => `${method} ${paths[0]}`);
  return { reached: operations.length - unreached.length, total: operations.length, unreached };
}
