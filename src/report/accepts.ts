import { looksRandom } from '../content/randomness.ts';
import { STATUS } from '../diff/difference.ts';
import { addToGroup } from '../groups.ts';
import { ANY_WORD } from '../verdict/stored-difference.ts';
import type { Accepted } from './report.ts';
import { routeMatcher, splitRoute } from './route.ts';
import type { FindingTally } from './tally.ts';

/** The findings of earlier reports that a team has signed off. */
export class Accepts {
  readonly entries: readonly Accepted[];
  readonly #byPath = new Map<string, Accepted[]>();

  constructor(entries: readonly Accepted[]) {
    this.entries = entries;
    for (const entry of entries) addToGroup(this.#byPath, entry.path, entry);
  }

  matching(
    route: string,
    { kind, path, statuses, acceptedLine, example, places, outerPaths = [] }: FindingTally,
  ): Accepted[] {
    const codes = statuses ?? (path === STATUS ? `${example?.app} ${example?.copy}` : undefined);
    const exact = (this.#byPath.get(path) ?? []).filter(
      (entry) => entry.kind === kind && entry.statuses?.join(' ') === codes && coversPlaces(entry, places),
    );
    // An entry with no places is from before values were opened, and stands for all that is inside its own.
    const around = outerPaths
      .flatMap((outer) => this.#byPath.get(outer) ?? [])
      .filter((entry) => entry.kind === 'changed' && entry.places === undefined);
    // A line stands for whatever is on it, as it does for --compare-ignore.
    const byLine =
      acceptedLine === undefined || path.startsWith('(line ') ? [] : (this.#byPath.get(`(line ${acceptedLine})`) ?? []);
    return [...exact, ...around, ...byLine].filter((entry) => entry.everyRoute || overlap(entry.route, route));
  }
}

/** An entry or a finding with no places is for the whole path. */
function coversPlaces({ places: accepted }: Accepted, places: readonly string[] = []): boolean {
  const isAccepted = (place: string): boolean =>
    !accepted || accepted.includes(place) || accepted.includes(anyWordBeside(place));
  return places.every(isAccepted);
}

export function anyWordBeside(place: string): string {
  return place.replace(/#.*/, `#${ANY_WORD}`);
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
  const marked = (segment: string): string =>
    general.includes('/:id') && looksRandom(segment) ? '\0' : segment.replace(/^:id\b/, '\0');
  return routeMatcher([asPattern])(path.replace(/[^/]+/g, marked)) !== undefined;
}
