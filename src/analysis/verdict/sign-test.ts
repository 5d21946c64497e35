/** So many times are too many for chance, where the old version never varied. */
export const TIMES_ODD = 5;

const CHANCE = 1 / 1000;
// For larger counts the normal distribution is close enough, and this many deviations leave that chance.
const MOST_EXACT = 100;
const DEVIATIONS = 3.09;

/** True when a fair coin would give so many heads against so few tails less than once in a thousand. */
export function isBeyondChance(heads: number, tails: number): boolean {
  const tosses = heads + tails;
  if (tosses > MOST_EXACT) return (heads - 0.5 - tosses / 2) / Math.sqrt(tosses / 4) >= DEVIATIONS;
  let ways = 1;
  let total = 1;
  for (let tail = 1; tail <= tails; tail++) {
    ways *= (tosses - tail + 1) / tail;
    total += ways;
  }
  return total / 2 ** tosses < CHANCE;
}
