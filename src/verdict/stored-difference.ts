import type { Kind, Reason } from '../diff/difference.ts';
import type { Evidence, Need, Variation } from './evidence.ts';
import { isVaried, reasonForNeed } from './evidence.ts';

/** A difference as a tally keeps it, with what it still needs in order to be noise. */
export interface StoredDifference {
  readonly kind: Kind;
  readonly path: string;
  /** Set when it is noise whatever is learned. */
  readonly excuse?: Reason | undefined;
  /** Tells apart the differences at one path that have other needs. A stored finding may have none. */
  readonly variant?: string | undefined;
  /** It is noise while all of these are met. */
  readonly needs?: readonly Need[] | undefined;
  /** The app's status and the mirror's. */
  readonly statuses?: string | undefined;
  readonly acceptedLine?: number | undefined;
  count: number;
  /** The exchanges in which another variant had counted this path already. */
  repeats?: number | undefined;
}

export function findingKey({ kind, path, excuse, variant }: Omit<StoredDifference, 'count'>): string {
  return `${excuse ?? ''} ${kind} ${path}${variant === undefined ? '' : ` ${variant}`}`;
}

/** Why a difference is noise by all that is known now. Undefined for a finding. */
export function reasonFor(finding: StoredDifference, evidence: Evidence): Reason | undefined {
  if (finding.excuse) return finding.excuse;
  if (finding.variant === undefined) return isLearnedByPath(finding, evidence.variation) ? 'learned' : undefined;
  const reasons = finding.needs?.map((need) => reasonForNeed(need, evidence)) ?? [];
  return reasons.includes(undefined) ? undefined : reasons[0];
}

/** A stored finding with no variant has its evidence under its path. */
function isLearnedByPath({ kind, path }: StoredDifference, variation: Variation | undefined): boolean {
  if (path.startsWith('(') || kind === 'type changed') return false;
  return kind === 'changed'
    ? isVaried(`value ${path}`, variation)
    : /(?:\[\]|\*)$/.test(path) && isVaried(`size ${path}`, variation);
}
