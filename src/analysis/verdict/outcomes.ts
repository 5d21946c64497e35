// The three rows of the table. Each notes its outcome, since a value with few possibilities agrees by chance at times.

import type { Dispute } from './dispute.ts';
import type { PendingExcuse } from './evidence.ts';
import type { ExchangeEvidence } from './exchange-evidence.ts';
import { addSorts, isOfSameSort, type Sort } from './sort.ts';

/** Noise. */
export function baselineIsOdd(dispute: Dispute, evidence: ExchangeEvidence): PendingExcuse {
  const { keys, oldSorts } = dispute;
  evidence.noteDispute(dispute);
  evidence.noteOutcome('baseline odd', keys);
  for (const sort of oldSorts) evidence.noteSort(keys, sort);
  // So that this target is known to vary.
  evidence.watch(keys, '', '', 'varied');
  return { placeKey: keys.general, agreement: 'app and mirror' };
}

/** A finding, unless the baseline is the odd one out about as often. */
export function mirrorIsOdd(dispute: Dispute, evidence: ExchangeEvidence): PendingExcuse {
  const { keys, oldSorts, mirrorSort, list } = dispute;
  const [old] = oldSorts;
  evidence.noteDispute(dispute);
  evidence.noteOutcome('mirror odd', keys);
  evidence.watch(keys, '', '', 'odd');
  if (old) evidence.noteSort(keys, old);
  return {
    placeKey: keys.general,
    agreement: 'app and baseline',
    item: evidence.itemKey(keys),
    shared: keys.shared,
    sort: mirrorSort && !isOfSameSort(mirrorSort, old) ? mirrorSort : undefined,
    list,
  };
}

/** Noise, if the mirror's value is of the same sort. */
export function nobodyAgrees(dispute: Dispute, evidence: ExchangeEvidence): PendingExcuse {
  const { keys, values, oldSorts, mirrorSort, mayBeChance } = dispute;
  evidence.noteDispute(dispute);
  evidence.watch(keys, ...values, 'token');
  evidence.noteOutcome('nobody', keys, !mayBeChance);
  const both = oldSorts.reduce<Sort | undefined>(addSorts, undefined);
  if (both) evidence.noteSort(keys, both);
  const pending: PendingExcuse = { placeKey: keys.general, agreement: 'nobody' };
  return !mirrorSort || isOfSameSort(mirrorSort, both)
    ? pending
    : { ...pending, sort: mirrorSort, shared: keys.shared };
}
