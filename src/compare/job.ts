import type { Request, Response } from '../http/message.ts';
import type { RedactionSettings } from '../rules/rules.ts';
import type { Moments } from './timestamps.ts';

/** How one output is compared. */
export interface Subject extends RedactionSettings {
  readonly output: string;
  readonly baseUrl: string;
  /** It runs the app's own version, so whatever differs is noise. */
  readonly isBaseline: boolean;
  readonly headers: readonly string[];
  readonly ignores: readonly string[];
}

/** One exchange, with both answers. */
export interface Pair {
  readonly subject: Subject;
  readonly id: string;
  /** As the client sent it, and as the output got it. */
  readonly request: Request;
  readonly sent: Request;
  readonly app: Response;
  readonly appMs: number;
  /** Or why there was no answer. */
  readonly copy: Response | string;
  readonly copyMs: number | undefined;
  readonly moments: Moments;
}
