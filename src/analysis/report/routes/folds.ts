import { routeExtension } from '../../diff/words/general-path.ts';
import { splitRoute } from './route.ts';

/** For each path whose children are folded into `:slug`, with its closing slash: the children that stay apart. */
export type Folds = Readonly<Record<string, readonly string[]>>;

/** `keptUnder` gives the children that stay apart, or undefined where none is folded. */
export function foldSegments(
  path: string,
  keptUnder: (parent: string, segment: string) => readonly string[] | undefined,
): string {
  if (!path.startsWith('/')) return path;
  let parent = '';
  for (const segment of path.slice(1).split('/')) {
    parent += '/';
    const kept = segment === '' || /^[:*]/.test(segment) ? undefined : keptUnder(parent, segment);
    parent += !kept || kept.includes(segment) ? segment : `:slug${routeExtension(segment)}`;
  }
  return parent;
}

export function foldRoute(route: string, folds: Folds | undefined): string {
  if (!folds || !route.includes(' /')) return route;
  const [method, path, operation] = splitRoute(route);
  // A route that the user has named stays as it is.
  if (/\/(?::(?!id\b|slug\b)|\*)|\{/.test(path)) return route;
  return `${method} ${foldSegments(path, (parent) => folds[parent])}${operation}`;
}

export function mergeFolds(known: Folds, more: Folds): Folds {
  const merged = Object.entries(more).map(([parent, kept]) => [
    parent,
    [...new Set([...(known[parent] ?? []), ...kept])],
  ]);
  return { ...known, ...Object.fromEntries(merged) };
}
