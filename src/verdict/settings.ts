import type { MaskSettings } from '../rules/mask.ts';
import type { RedactionSettings } from '../rules/redaction.ts';

/** How one mirror is compared. */
export interface CompareSettings extends RedactionSettings {
  readonly output: string;
  /** The app's answers come from a recording, which may lack their cookies. */
  readonly isRecorded: boolean;
  readonly isShapeOnly: boolean;
  readonly headers: readonly string[];
  readonly ignores: readonly string[];
  /** The sources of patterns. */
  readonly ignoredTexts: readonly string[];
  readonly routes: readonly string[];
  readonly acceptedLines: readonly number[];
  readonly mask: MaskSettings;
}
