import type { Destination } from './destination.ts';

export const NULL_DESTINATION: Destination = {
  kind: 'null',
  role: 'counter',
  label: 'null',
  limit: undefined,
  peer: undefined,
  describe: (share) => [`counts ${share}, and sends nothing`],
  open: async () => ({ send: (copy) => copy.end(), close: () => {} }),
};
