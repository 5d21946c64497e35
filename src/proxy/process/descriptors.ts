import fs from 'node:fs';
import { LIMITS } from '../../core/limits.ts';

/** How many connections each of so many outputs may open, and still leave most file descriptors to clients. */
export function connectionsPerOutput(outputs: number): number {
  const limits = fs.existsSync('/proc/self/limits') ? fs.readFileSync('/proc/self/limits', 'latin1') : '';
  // Elsewhere, Node raises the limit at its start far beyond what the pools use.
  const most = Number(/^Max open files\s+(\d+)/m.exec(limits)?.[1] ?? Number.POSITIVE_INFINITY);
  return Math.max(1, Math.floor((most * LIMITS.poolDescriptorPercent) / 100 / outputs));
}
