import fs from 'node:fs';
import path from 'node:path';
import treeKill from 'tree-kill';
import { pause } from '../time.ts';

interface Row {
  readonly pid: number;
  readonly parent: number;
  readonly group: number;
  /** The id with the start time, since ids are reused. */
  readonly identity: string;
}

const POLL_MS = 25;
const STARTED_AT_COLUMN = 19;

/** The living processes, or undefined without Linux's /proc. Zombies are left out: as process 1, we cannot reap them. */
function readProcessTable(): Row[] | undefined {
  if (!fs.existsSync('/proc/self/stat')) return undefined;
  const rows: Row[] = [];
  for (const name of fs.readdirSync('/proc')) {
    if (!/^\d+$/.test(name)) continue;
    try {
      const stat = fs.readFileSync(`/proc/${name}/stat`, 'latin1');
      const columns = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
      const [state, parent, group] = columns;
      const identity = `${name}@${columns[STARTED_AT_COLUMN]}`;
      if (state !== 'Z') rows.push({ pid: Number(name), parent: Number(parent), group: Number(group), identity });
    } catch {
      // It ended while we were looking.
    }
  }
  return rows;
}

/** Says whether there was such a process. */
export function sendSignal(pid: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(pid, signal);
  } catch {
    return false;
  }
}

function isOnPath(program: string): boolean {
  return (process.env.PATH ?? '').split(path.delimiter).some((folder) => fs.existsSync(path.join(folder, program)));
}

/** A child's process group, and the descendants that left it. */
export class ProcessGroup {
  readonly leader: number;
  /** Remembered, because once its parent has ended nothing links such a process to us. */
  readonly #known = new Set<string>();

  constructor(leader: number) {
    this.leader = leader;
  }

  /** Who is still running. Each look also remembers the descendants that it finds. */
  survey(): { hasGroup: boolean; strays: number[] } {
    let table: Row[] | undefined;
    try {
      table = readProcessTable();
    } catch {
      // Out of file descriptors: the group can still be asked directly.
    }
    if (!table) return { hasGroup: sendSignal(-this.leader, 0), strays: [] };
    const members = new Set(table.filter((row) => row.group === this.leader || this.#known.has(row.identity)));
    for (const member of members) {
      this.#known.add(member.identity);
      for (const row of table) if (row.parent === member.pid) members.add(row);
    }
    const strays = [...members].filter((row) => row.group !== this.leader).map((row) => row.pid);
    return { hasGroup: members.size > strays.length, strays };
  }

  signalGroup(signal: NodeJS.Signals): void {
    sendSignal(-this.leader, signal);
  }

  /** Waits for the group, then asks the strays to end too. Says whether all were gone in time. */
  async ended(timeLeft: () => number): Promise<boolean> {
    const asked = new Set<number>();
    for (;;) {
      const { hasGroup, strays } = this.survey();
      if (!hasGroup && strays.length === 0) return true;
      if (timeLeft() === 0) return false;
      for (const pid of hasGroup ? [] : strays) if (!asked.has(pid)) sendSignal(pid, 'SIGTERM') && asked.add(pid);
      await pause(Math.min(POLL_MS, timeLeft()));
    }
  }

  async kill(): Promise<void> {
    // Without /proc, tree-kill finds the strays. It crashes its caller where the program that it runs is missing.
    const lister = process.platform === 'darwin' ? 'pgrep' : 'ps';
    if (!fs.existsSync('/proc/self/stat') && isOnPath(lister) && sendSignal(this.leader, 0)) {
      await new Promise((resolve) => treeKill(this.leader, 'SIGKILL', resolve));
    }
    const { strays } = this.survey();
    for (const pid of [-this.leader, ...strays]) sendSignal(pid, 'SIGKILL');
  }
}
