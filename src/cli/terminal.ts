import { isatty } from 'node:tty';
import { STDERR } from '../core/observe/descriptor-writer.ts';
import type { Log } from '../core/observe/log.ts';

const REDRAW_MS = 200;

export function isTerminal(): boolean {
  return isatty(STDERR) && process.env.TERM !== 'dumb';
}

/** On a terminal, keeps `lines` up to date below the log. Returns the function that takes them away. */
export function showLive(log: Log, lines: () => string[]): () => void {
  if (!isTerminal()) return () => {};
  const timer = setInterval(() => log.footer(lines()), REDRAW_MS);
  return () => {
    clearInterval(timer);
    log.footer([]);
  };
}
