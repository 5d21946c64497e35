import { looksRandom } from '../content/randomness.ts';
import { STATUS } from '../diff/difference.ts';
import type { Accepted } from './report.ts';
import { routeMatcher, splitRoute } from './route.ts';
import type { FindingTally } from './tally.ts';

/** The findings of earlier reports that a team has signed off. */
export class Accepts {
  readonly entries: readonly Accepted[];
  readonly #byPath = new Map<string, Accepted[]>();

  constructor(entries: readonly Accepted[]) {
    this.entries = entries;
    for (const entry of entries) if (!this.#byPath.get(entry.path)?.push(entry)) this.#byPath.set(entry.path, [entry]);
  }

  matching(route: string, { kind, path, statuses, acceptedLine, example }: FindingTally): Accepted[] {
    const codes = statuses ?? (path === STATUS ? `${example?.app} ${example?.copy}` : undefined);
    const exact = (this.#byPath.get(path) ?? []).filter(
      (entry) => entry.kind === kind && entry.statuses?.join(' ') === codes,
    );
    // A line stands for whatever is on it, as it does for --compare-ignore.
    const byLine =
      acceptedLine === undefined || path.startsWith('(line ') ? [] : (this.#byPath.get(`(line ${acceptedLine})`) ?? []);
    return [...exact, ...byLine].filter((entry) => overlap(entry.route, route));
  }
}

/** True for the same route, and for two of which one was folded from the other or split off it. */
function overlap(one: string, other: string): boolean {
  if (one === other) return true;
  const [[method, path, operation], [otherMethod, otherPath, otherOperation]] = [splitRoute(one), splitRoute(other)];
  if (method !== otherMethod || (operation && otherOperation && operation !== otherOperation)) return false;
  return covers(path, otherPath) || covers(otherPath, path);
}

function covers(general: string, path: string): boolean {
  // An id never stood for a word such as `new`, so `/users/:id` does not cover `/users/new`.
  const asPattern = general.replace(/(?<=\/):id\b/g, '\0');
  return (
    routeMatcher([asPattern])(
      path.replace(/[^/]+/g, (segment) =>
        general.includes('/:id') && looksRandom(segment) ? '\0' : segment.replace(/^:id\b/, '\0'),
      ),
    ) !== undefined
  );
}
