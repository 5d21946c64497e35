import type { Reason } from '../../analysis/verdict/reason.ts';

export const REASONS: Readonly<Record<Reason, string>> = {
  origin: 'each side names its own host',
  timestamp: 'the current time',
  random: 'a random value',
  build: 'it changes with every build',
  paired: "the mirror's own id or token",
  learned: 'the old version varies it too',
  router: "the mirror's router adds it",
  unrecorded: 'the recording has no cookies',
  ignored: 'ignored on request',
  accepted: 'accepted on request',
};
