import type { Request } from '../http/message.ts';
import type { Loss } from '../observe/counters.ts';
import type { Exchange } from '../pipeline/exchange.ts';
import type { Answer } from '../pipeline/output.ts';
import type { MaskSettings } from '../rules/mask.ts';
import type { RedactionSettings } from '../rules/redaction.ts';

/** How one output is compared. */
export interface CompareSettings extends RedactionSettings {
  readonly output: string;
  readonly baseUrl: string;
  /** It runs the app's own version, so whatever differs is noise. */
  readonly isBaseline: boolean;
  readonly headers: readonly string[];
  readonly ignores: readonly string[];
  readonly mask: MaskSettings;
}

/** One exchange, with what came of its copy. */
export interface Trial {
  readonly settings: CompareSettings;
  readonly exchange: Exchange;
  /** The request as the mirror got it. */
  readonly sent: Request;
  readonly result: Answer | Loss;
  /** In milliseconds since 1970. */
  readonly answeredAt: number;
}
