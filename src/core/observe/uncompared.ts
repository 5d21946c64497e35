/** Every reason that an exchange is left uncompared. */
export const UNCOMPARED = {
  too_large: 'too large',
  too_many: 'too many at once',
  no_response: "without the app's answer",
  undecodable: 'with a body that could not be decoded',
  not_modified: 'answered from a cache on one side',
  upgrade: 'WebSocket or other handshakes',
  no_session: 'whose session the mirror does not have',
  not_reproduced: 'that the baseline turned down too',
  binary_varies: 'with a binary body that the old version varies',
  out_of_order: 'that differed after their copies went out of order',
} as const;

export type Uncompared = keyof typeof UNCOMPARED;
