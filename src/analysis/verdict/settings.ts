import type { MaskSettings } from '../../core/rules/mask.ts';
import type { RedactionSettings } from '../../core/rules/redaction.ts';
import type { ApiOperation } from '../report/routes/api.ts';

/** How one mirror is compared. */
export interface CompareSettings extends RedactionSettings {
  readonly output: string;
  /** The app's answers come from a recording, which may lack their cookies. */
  readonly isRecorded: boolean;
  /** The mirror is one that we start, or has a baseline, so no router of its own adds to its answers. */
  readonly isDirect: boolean;
  readonly hasBaseline: boolean;
  /** With --compare-cost: each side gets each request alone. */
  readonly isInTurn: boolean;
  /** Somebody else can send it a request at its address. */
  readonly isReachable: boolean;
  /** With --reproduce: the one exchange that examples are taken from. */
  readonly reproduced: string | undefined;
  readonly isShapeOnly: boolean;
  readonly headers: readonly string[];
  readonly ignores: readonly string[];
  /** The sources of patterns. */
  readonly ignoredTexts: readonly string[];
  readonly routes: readonly string[];
  readonly operations: readonly ApiOperation[];
  readonly mask: MaskSettings;
}
