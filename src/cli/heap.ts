import { setFlagsFromString } from 'node:v8';
import { MB } from '../core/limits.ts';

// The flags are set here and not by the launcher, where a Node that no longer knows one would refuse to start.

export function keepHeapSmall(): void {
  // V8 would let the heap grow to four times what is live.
  setFlagsFromString('--heap-growing-percent=30');
}

/** V8 would let a small heap grow by at least 8 MB between full collections. This costs a little CPU. */
export function growHeapInSmallSteps(): void {
  setFlagsFromString('--optimize-for-size');
}

export function tuneHeap(): void {
  keepHeapSmall();
  // After one long queue, V8 would take every later request to be long-lived, and each collection would delay clients.
  setFlagsFromString('--no-allocation-site-pretenuring');
  // V8 counts dead buffers until a helper thread frees them, so uploads would set off full collections in a row.
  setFlagsFromString('--no-concurrent-array-buffer-sweeping');
  // Node frees clients' read buffers 32 MB at a time. glibc would hand those pages back and fault them in again, which
  // can halve an upload's speed. It keeps up to twice the largest block ever freed, and this one is never touched.
  Buffer.allocUnsafeSlow(24 * MB);
}
