/** Why a difference is noise. */
export type Reason =
  'origin' | 'timestamp' | 'random' | 'build' | 'paired' | 'learned' | 'router' | 'unrecorded' | 'ignored' | 'accepted';
