// The commands' own exit statuses.

export const FAILED = 1;
export const WRONG_USAGE = 2;
