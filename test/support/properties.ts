import fc from 'fast-check';

/**
 * Seeded and quick by default. `npm run fuzz` sets both variables for a long run. For a slow property, `cost` divides the
 * number of runs, and `mostRuns` bounds only a long one. One that starts processes is too slow to shrink.
 */
export function check(property, { cost = 1, mostRuns = Number.POSITIVE_INFINITY, shrinks = true } = {}) {
  const { FUZZ_SEED = 1, FUZZ_RUNS = 500 } = process.env;
  const numRuns = Math.min(Math.ceil(Number(FUZZ_RUNS) / cost), mostRuns);
  return fc.assert(property, { seed: Number(FUZZ_SEED), numRuns, endOnFailure: !shrinks });
}

export const bytes = (constraints) => fc.uint8Array(constraints).map((array) => Buffer.from(array));

/** Valid samples with a few pieces cut, repeated, or replaced by `tokens` or any byte. The text is Latin-1. */
export function mutated(samples, tokens) {
  const insertion = fc.oneof(fc.constantFrom('', ...tokens), fc.integer({ min: 0, max: 255 }).map(String.fromCharCode));
  const edit = fc.tuple(fc.noBias(fc.nat()), fc.constantFrom(0, 0, 1, 1, 2, 7, 40, -9), insertion);
  const apply = (text, [place, removed, inserted]) => {
    const at = place % (text.length + 1);
    return text.slice(0, at) + inserted + text.slice(Math.max(0, at + removed));
  };
  return fc.tuple(samples, fc.array(edit, { maxLength: 3 })).map(([sample, edits]) => edits.reduce(apply, sample));
}

export const cuts = fc.array(fc.noBias(fc.nat()), { maxLength: 6 });

export function cutUp(buffer, places) {
  const ends = [...places.map((place) => place % (buffer.length + 1)).sort((a, b) => a - b), buffer.length];
  return ends.map((end, at) => buffer.subarray(ends[at - 1] ?? 0, end)).filter((piece) => piece.length > 0);
}
