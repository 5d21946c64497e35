const ROUNDS = 5;
/** For a figure that moves so much from round to round that the median of five is luck. */
export const MANY_ROUNDS = 15;

export function quantile(values: readonly number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * share))] ?? Number.NaN;
}

export function median(values: readonly number[]): number {
  return quantile(values, 0.5);
}

export function round(value: number): string {
  return Math.abs(value) >= 100 ? value.toFixed(0) : String(Number(value.toPrecision(Math.abs(value) >= 10 ? 3 : 2)));
}

/** The median, with the least and the most. */
export function spread(values: readonly number[]): string {
  return `${round(median(values))} (${round(Math.min(...values))} to ${round(Math.max(...values))})`;
}

/** Round by round, so that a change in the machine's pace cancels out. */
export function ratios(values: readonly number[], others: readonly number[]): number[] {
  return values.map((value, at) => value / (others[at] as number));
}

/** Runs the sides in turn, after a round to warm up, and gathers each one's results. */
export async function alternate<Side extends string, Result>(
  sides: Record<Side, () => Promise<Result>>,
  rounds: number = ROUNDS,
): Promise<Record<Side, Result[]>> {
  const names = Object.keys(sides) as Side[];
  const results = Object.fromEntries(names.map((name) => [name, [] as Result[]])) as Record<Side, Result[]>;
  for (let turn = 0; turn <= rounds; turn++) {
    for (const name of names) {
      const result = await sides[name]();
      if (turn > 0) results[name].push(result);
    }
  }
  return results;
}

export function target(description: string, isMet: boolean): string {
  return `${description}: ${isMet ? 'met' : '**missed**'}`;
}

export function printTable(heading: readonly string[], rows: readonly (readonly string[])[]): void {
  for (const row of [heading, heading.map(() => '---'), ...rows]) console.log(`| ${row.join(' | ')} |`);
  console.log();
}
