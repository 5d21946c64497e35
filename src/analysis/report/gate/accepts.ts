import { addToGroup } from '../../../core/helpers/groups.ts';
import { type Gap, isLoss } from '../../../core/observe/gaps.ts';
import { STATUS } from '../../diff/difference.ts';
import type { AcceptedValues, MirrorValues } from '../../verdict/mirror-values.ts';
import { addValues, areAccepted, asAccepted } from '../../verdict/mirror-values.ts';
import { ANY_WORD } from '../../verdict/stored-difference.ts';
import { onOneLine } from '../comparing/value-patterns.ts';
import type { Accepted, Finding, UntestedRoute } from '../report.ts';
import { overlap } from '../routes/route.ts';
import type { FindingTally } from '../tally/tally.ts';
import { valuesOfFinding } from './accept-line.ts';

/** What a team has signed off: findings, and routes that cannot be tested. */
export class Accepts {
  readonly entries: readonly Accepted[];
  readonly #untested: readonly UntestedRoute[];
  readonly #byPath = new Map<string, Accepted[]>();

  constructor(entries: readonly Accepted[], untested: readonly UntestedRoute[] = []) {
    this.entries = entries;
    this.#untested = untested;
    for (const entry of entries) addToGroup(this.#byPath, onOneLine(entry.path), entry);
  }

  /** A route that was accepted for its dated PDF is not accepted when its login breaks, or its copies are lost. */
  coversUntested(route: string, gaps: readonly Gap[]): boolean {
    const covers = (entry: UntestedRoute): boolean =>
      overlap(entry.route, route) && gaps.every((gap) => entry.gaps?.includes(gap) ?? true);
    return !gaps.some(isLoss) && this.#untested.some(covers);
  }

  matching(route: string, found: FindingTally): Accepted[] {
    const { kind, path, statuses, example, places, outerPaths = [], growth } = found;
    const codes = statuses ?? (path === STATUS ? `${example?.app} ${example?.copy}` : undefined);
    const hasSameValues = (entry: Accepted): boolean => {
      if (growth && entry.ratio !== undefined) return growth.ratio <= entry.ratio * (1 + growth.share);
      if (entry.written) return statesValues(entry.written, found);
      return entry.statuses?.join(' ') === codes && coversValues(entry, found);
    };
    const exact = (this.#byPath.get(onOneLine(path)) ?? []).filter(
      (entry) => entry.kind === kind && coversPlaces(entry, places) && hasSameValues(entry),
    );
    // An entry with no places is from before values were opened, and stands for all that is inside its own.
    const around = outerPaths
      .flatMap((outer) => this.#byPath.get(outer) ?? [])
      .filter((entry) => entry.kind === 'changed' && !entry.places && !entry.values && !entry.written);
    return [...exact, ...around].filter((entry) => entry.everyRoute || overlap(entry.route, route));
  }
}

/** An entry or a finding with no places is for the whole path. */
function coversPlaces({ places: accepted }: Accepted, places: readonly string[] = []): boolean {
  const isAccepted = (place: string): boolean =>
    !accepted || accepted.includes(place) || accepted.includes(anyWordBeside(place));
  return places.every(isAccepted);
}

/** A line holds for a value only if every occurrence had it. It may also spell out what a pattern leaves to `*`. */
function statesValues(written: readonly (string | null)[], found: FindingTally): boolean {
  const { app, baseline = app, copy } = found.example ?? {};
  return valuesOfFinding(found).every((value, side) => {
    const stated = written[side];
    return (
      stated === null ||
      (value !== undefined && [value, onOneLine([baseline, copy][side] ?? value)].includes(stated as string))
    );
  });
}

/** An entry with no values is of an earlier release, or for something that the mirror lacks. */
function coversValues({ values: accepted }: Accepted, { values, places = [] }: FindingTally): boolean {
  if (!accepted || !values) return true;
  const own = accepted[places.join(' ')];
  return (own === undefined ? Object.values(accepted) : [own]).some((each) => areAccepted(values, each));
}

export function valuesByPlaces(variants: readonly FindingTally[]): Finding['values'] {
  const byPlaces = new Map<string, MirrorValues>();
  for (const { places = [], values } of variants) {
    const sum = addValues(byPlaces.get(places.join(' ')), values);
    if (sum) byPlaces.set(places.join(' '), sum);
  }
  const entries = [...byPlaces].map(([places, values]): [string, AcceptedValues] => [places, asAccepted(values)]);
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

export function anyWordBeside(place: string): string {
  return place.replace(/#.*/, `#${ANY_WORD}`);
}
