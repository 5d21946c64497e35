import type { Intake } from '../../core/pipeline/admission.ts';
import type { DamagedRecord } from '../formats/damage.ts';

/** A record of unknown type is taken for a request. A lost response shows when its request is compared. */
export function noteDamaged(intake: Intake, { isResponse, isTooLarge, request }: DamagedRecord = {}): void {
  if (!isResponse) intake.noteUnusable(isTooLarge ? 'skipped_large' : 'damaged', request);
}
