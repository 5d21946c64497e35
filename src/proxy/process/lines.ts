import type { Readable } from 'node:stream';

/** Calls `onLine` for each line, as Latin-1. A line over `longest` is passed as undefined, and never held whole. */
export function readLines(stream: Readable, longest: number, onLine: (line: string | undefined) => void): void {
  let partial: string | undefined = '';
  stream.setEncoding('latin1').on('data', (text: string) => {
    const pieces = text.split('\n');
    for (const [index, piece] of pieces.entries()) {
      partial = partial === undefined || partial.length + piece.length > longest ? undefined : partial + piece;
      if (index === pieces.length - 1) return;
      if (partial !== '') onLine(partial);
      partial = '';
    }
  });
  stream.on('end', () => {
    if (partial !== '') onLine(partial);
  });
}
