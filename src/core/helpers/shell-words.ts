// For commands that somebody will paste. The page imports this file too, so it holds no code of Node's.

// Pasted into a terminal, these would act on it, or change how the line reads.
const CONTROL = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/u;

export function hasControls(text: string): boolean {
  return CONTROL.test(text);
}

export function quoteForShell(word: string): string {
  if (CONTROL.test(word)) return `"$(${printing(word)})"`;
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

/** A command that prints a text, and holds none of its control characters. */
export function printing(text: string): string {
  const octal = (character: string): string =>
    Array.from(new TextEncoder().encode(character), (byte) => `\\0${byte.toString(8).padStart(3, '0')}`).join('');
  return `printf %b ${quoteForShell(text.replaceAll('\\', '\\\\').replace(new RegExp(CONTROL, 'gu'), octal))}`;
}
