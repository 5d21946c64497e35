/** All that follows from whether the source of a run can be made to wait. */
export interface SourceMode {
  /** A stream is live while its reader keeps up. Only files have an end, and no live traffic behind them. */
  readonly kind: 'live' | 'stream' | 'files';
  /** At a full queue a copy is dropped. Otherwise the source waits for `ready`. */
  readonly dropsWhenFull: boolean;
  /** The app shares this machine, so our work is gathered into batches, and our children have a low priority. */
  readonly yieldsToApp: boolean;
  /** The run begins once its commands listen, and fails if one cannot start. */
  readonly awaitsCommands: boolean;
  /** The responses that it gives are passed on, also without --track-response. */
  readonly keepsResponses: boolean;
  /** It keeps its traffic safe while a target is down, and takes back what is unsent at a stop. */
  readonly isDurable: boolean;
}

/** Clients, or senders that cannot be slowed. */
export const LIVE: SourceMode = {
  kind: 'live',
  dropsWhenFull: true,
  yieldsToApp: true,
  awaitsCommands: false,
  keepsResponses: false,
  isDurable: false,
};

export function replayMode(kind: 'stream' | 'files', isDurable: boolean): SourceMode {
  return { kind, dropsWhenFull: false, yieldsToApp: false, awaitsCommands: true, keepsResponses: true, isDurable };
}
