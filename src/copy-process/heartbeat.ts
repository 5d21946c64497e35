import fs from 'node:fs';
import type { Timekeeper } from '../core/content/time-limit.ts';

// The copy process tells its watchdog that it is getting on. A message could wait behind the work, so this has a pipe of its own.

export const HEARTBEAT_DESCRIPTOR = 4;
/** Work begins that may be interrupted. */
export const BEGINS = '[';
const GOES_ON = '.';
const TICK_MS = 500;

export function heartbeat(descriptor: number = HEARTBEAT_DESCRIPTOR): Timekeeper {
  let lastAt = performance.now();
  const beat = (mark: string): void => {
    lastAt = performance.now();
    try {
      fs.writeSync(descriptor, mark);
    } catch {
      // The parent has gone, and this process is about to follow it.
    }
  };
  return {
    begin: () => beat(BEGINS),
    end: () => beat(GOES_ON),
    tick: () => (performance.now() - lastAt > TICK_MS ? beat(GOES_ON) : undefined),
  };
}
