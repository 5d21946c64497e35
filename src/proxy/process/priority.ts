import fs from 'node:fs';
import os from 'node:os';
import { ignore } from '../../core/net/sockets.ts';

const NICENESS = 10;
const FIRST_TO_BE_KILLED = '1000';

/** Where memory runs short, the app must win over a child of ours. With `mustYield`, where CPU does too. */
export function lowerPriority(pid: number, mustYield: boolean): void {
  fs.writeFile(`/proc/${pid}/oom_score_adj`, FIRST_TO_BE_KILLED, ignore);
  if (!mustYield) return;
  // Linux may share the CPU among sessions first, and the child is one of its own.
  fs.writeFile(`/proc/${pid}/autogroup`, String(NICENESS), { flag: 'r+' }, ignore);
  try {
    os.setPriority(pid, Math.min(os.constants.priority.PRIORITY_LOW, os.getPriority() + NICENESS));
  } catch {
    // It has ended already, which its owner deals with.
  }
}
