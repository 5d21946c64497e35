import type { Place } from '../diff/difference.ts';
import type { Agreement } from './evidence.ts';
import type { PlaceKeys } from './place-keys.ts';
import type { Sort } from './sort.ts';

/** One word, key or item on which the baseline and the mirror differ, and the third witness has its say. */
export interface Dispute {
  readonly agreement: Exclude<Agreement, 'unknown'>;
  readonly place: Place;
  readonly keys: PlaceKeys;
  readonly values: readonly [baseline: string, mirror: string];
  /** Those of the old version's values, and that of the mirror's. */
  readonly oldSorts: readonly Sort[];
  readonly mirrorSort?: Sort | undefined;
  /** False for a token or a time, which two sides do not share by chance. */
  readonly mayBeChance: boolean;
  /** It is a number, a plain word or a structure, which means something to a client. */
  readonly isData: boolean;
  /** It is about a list as a whole. */
  readonly isOfList?: boolean;
  /** The key of the list whose items may be a sample. */
  readonly list?: string | undefined;
}
