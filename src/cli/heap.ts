import { setFlagsFromString } from 'node:v8';

/** Set here and not by the launcher, where a Node that no longer knows one of them would refuse to start. */
export function tuneHeap(): void {
  // V8 would let the heap grow to four times what is live.
  setFlagsFromString('--heap-growing-percent=30');
  // After one long queue, V8 would take every later request to be long-lived, and each collection would delay clients.
  setFlagsFromString('--no-allocation-site-pretenuring');
}
