import assert from 'node:assert/strict';
import { inspect } from 'node:util';

/** Holds only the named fields against their expected values. */
export function assertFields(actual, expected) {
  const picked = Object.fromEntries(Object.keys(expected).map((name) => [name, actual[name]]));
  assert.deepEqual(picked, expected, `expected ${inspect(expected)} in ${inspect(actual, { depth: 1 })}`);
}
