/** Every reason that an exchange is left uncompared. */
export const UNCOMPARED = {
  too_large: 'too large',
  too_many: 'too many at once',
  no_response: "without the app's answer",
} as const;

export type Uncompared = keyof typeof UNCOMPARED;
