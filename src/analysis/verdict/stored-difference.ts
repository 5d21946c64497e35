import { type Difference, type Kind, type Place, STATUS } from '../diff/difference.ts';
import { digestText } from '../diff/lists/digest.ts';
import type { Evidence, PendingExcuse, Variation } from './evidence.ts';
import { addValues, hashOfWords, type MirrorValues, valuesOf, valuesOfAdded } from './mirror-values.ts';
import { isVaried, settle } from './pending.ts';
import { keyOf } from './place-keys.ts';
import type { Reason } from './reason.ts';
import type { Judgement } from './ruling.ts';

/** A difference as a tally keeps it, with what it still needs in order to be noise. */
export interface StoredDifference {
  readonly kind: Kind;
  readonly path: string;
  /** Set when it is noise whatever is learned. */
  readonly excuse?: Reason | undefined;
  /** Tells apart the differences at one path that wait for other evidence. One from an earlier release may have none. */
  readonly variant?: string | undefined;
  /** It is noise while all of these hold. */
  readonly needs?: readonly PendingExcuse[] | undefined;
  /** The old side's status and the mirror's. */
  readonly statuses?: string | undefined;
  /** The columns and words that differ, each as `COLUMN#WORD`, which --compare-accept goes by. */
  readonly places?: readonly string[] | undefined;
  /** The paths of the values that it is inside. */
  readonly outerPaths?: readonly string[] | undefined;
  /** Set for a header or a cookie that one side lacks altogether. */
  readonly lone?: 'header' | 'cookie' | undefined;
  /** The mirror is one that we start, or has a baseline, so no router explains a `lone` one. */
  readonly isDirect?: boolean | undefined;
  /** Unset where the mirror has nothing, and where the difference is presumed to be noise. */
  values?: MirrorValues | undefined;
  /** The same for the old side: the hash of its one value, and empty once it has had several. */
  oldHash?: string | undefined;
  count: number;
  /** The exchanges in which another variant had counted this path already. */
  repeats?: number | undefined;
}

/** Stands for every word in its column. */
export const ANY_WORD = '*';
const MOST_WORDS = 4;

export function toStored(difference: Difference, judgement: Judgement): StoredDifference {
  const { kind, place, old, copy } = difference;
  const { reason, pending, words } = judgement;
  const statuses = place.path === STATUS ? `${old} ${copy}` : undefined;
  if (reason) return { kind, path: place.path, excuse: reason, statuses, count: 1 };
  const isFew = words !== undefined && words.length <= MOST_WORDS && words.every(({ type }) => type !== 'other');
  const slots = isFew ? words.map(({ wordSlot }) => keyOf(wordSlot).slice(2)) : [ANY_WORD];
  const places = [...new Set(slots)].map((slot) => `${place.column?.trim() ?? ''}#${slot}`);
  return {
    kind,
    path: place.path,
    variant: keyOf(JSON.stringify(pending ?? []), statuses, places.join()).slice(2),
    needs: pending,
    statuses,
    places,
    outerPaths: place.outer && outerPathsOf(place),
    lone: loneOf(difference),
    values: statuses ? undefined : valuesIn(difference, judgement),
    oldHash: statuses ? undefined : oldHashOf(difference, judgement),
    count: 1,
  };
}

function valuesIn({ kind, copy }: Difference, { suspects }: Judgement): MirrorValues | undefined {
  if (suspects) return suspects.length > 0 ? valuesOf(suspects.map((change) => change.copy)) : undefined;
  if (copy === undefined || kind === 'reordered') return undefined;
  return kind === 'changed' ? valuesOf([copy]) : valuesOfAdded(copy);
}

function oldHashOf({ kind, old }: Difference, { suspects }: Judgement): string | undefined {
  if (suspects) return suspects.length > 0 ? hashOfWords(suspects.map((change) => change.old)) : undefined;
  if (old === undefined || kind === 'reordered') return undefined;
  return kind === 'changed' ? hashOfWords([old]) : digestText(old, 'tokens').toString(36);
}

/** For one more occurrence of a difference. */
export function addValuesOf(total: StoredDifference, { values, oldHash }: StoredDifference): void {
  total.values = addValues(total.values, values);
  if (oldHash !== undefined) total.oldHash = (total.oldHash ?? oldHash) === oldHash ? oldHash : '';
}

function outerPathsOf({ outer }: Place): string[] {
  return outer ? [outer.place.path, ...outerPathsOf(outer.place)] : [];
}

function loneOf({ kind, place: { within, path, name } }: Difference): StoredDifference['lone'] {
  if (within !== 'header' || (kind !== 'missing' && kind !== 'added')) return undefined;
  if (name === 'set-cookie') return 'cookie';
  return path === `header:${name}` && name !== 'content-type' ? 'header' : undefined;
}

export function findingKey({ kind, path, excuse, variant }: Omit<StoredDifference, 'count'>): string {
  return `${excuse ?? ''} ${kind} ${path}${variant === undefined ? '' : ` ${variant}`}`;
}

/** Why a difference is noise by all that is known now. Undefined for a finding. */
export function reasonFor(stored: StoredDifference, evidence: Evidence): Reason | undefined {
  if (stored.excuse) return stored.excuse;
  if (stored.variant === undefined) return isLearnedByPath(stored, evidence.variation) ? 'learned' : undefined;
  const reasons = stored.needs?.map((pending) => settle(pending, evidence)) ?? [];
  return reasons.includes(undefined) ? undefined : reasons[0];
}

/** A stored difference with no variant has its evidence under its path. */
function isLearnedByPath({ kind, path }: StoredDifference, variation: Variation | undefined): boolean {
  if (path.startsWith('(') || kind === 'type changed') return false;
  return kind === 'changed'
    ? isVaried(`value ${path}`, variation)
    : /(?:\[\]|\*)$/.test(path) && isVaried(`size ${path}`, variation);
}
