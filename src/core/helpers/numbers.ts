// Sums, and numbers as people read them. The page imports this file too, so it holds no code of Node's.

export function sum(numbers: readonly number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}

export function counted(number: number, noun: string): string {
  return `${number.toLocaleString('en')} ${noun}${number === 1 ? '' : 's'}`;
}

/** Rounds down to a tenth, so that a share never seems to reach a minimum that it misses. */
export function percentOf(share: number): string {
  return `${Math.floor(Math.round(share * 1e9) / 1e6) / 10}%`;
}

export function shareOf({ covered, total }: { readonly covered: number; readonly total: number }): number {
  return total === 0 ? 0 : covered / total;
}
