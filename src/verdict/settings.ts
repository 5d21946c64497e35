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
  readonly isShapeOnly: boolean;
  readonly headers: readonly string[];
  readonly ignores: readonly string[];
  /** The sources of patterns. */
  readonly ignoredTexts: readonly string[];
  readonly routes: readonly string[];
  readonly acceptedLines: readonly number[];
  readonly mask: MaskSettings;
}

/** What the relay's side knows of a copy, beyond its messages. */
export interface Circumstances {
  /** When the answer came, and when the run's first exchange reached the app, in milliseconds since 1970. */
  readonly answeredAt: number;
  readonly runStart: number;
  /** Stands for the writes so far that may bear on this request. */
  readonly writes: number | undefined;
}

/** One exchange, with what came of its copy. */
export interface Trial extends Circumstances {
  readonly exchange: Exchange;
  /** The request as the mirror got it. */
  readonly sent: Request;
  readonly result: Answer | Loss;
}
