import fs from 'node:fs';
import { execa } from 'execa';
import { sum } from '../../core/helpers/numbers.ts';
import { mapInSlices } from '../../core/helpers/time.ts';
import { SECOND } from '../../core/limits.ts';

// What the system knows of its processes. Linux tells through /proc, which needs no program. Others tell through `ps`.

export interface ProcessRow {
  readonly pid: number;
  readonly parent: number;
  readonly group: number;
  /** In milliseconds, on a clock that is only good for comparing rows. */
  readonly startedAt: number;
  readonly isSuspended: boolean;
  /** The CPU time that it has used. */
  readonly cpuMs: number;
}

export interface ProcessTable {
  /** The living processes. Zombies are left out: as process 1, we cannot reap them. */
  rows(): Promise<ProcessRow[]>;
  row(pid: number): Promise<ProcessRow | undefined>;
  /** Those of `pids` that were started with this `NAME=value` in their environment. */
  withVariable(pids: readonly number[], assignment: string): Promise<number[]>;
}

/** The user's time and the system's, and then the same two for its children. */
const CPU_COLUMN = 11;
const STARTED_AT_COLUMN = 19;
const MS_PER_TICK = 10;
const LISTING_MS = 5 * SECOND;
/** As in `4182 4170 4182 S+ 00:01:07 Wed Dec 23 06:43:54 2026`. */
const PS_ROW = /^\s*(\d+)\s+(\d+)\s+(\d+)\s+(\S)\S*\s+(\S+)\s+(.+)$/gm;

export function hasProcFolder(): boolean {
  return fs.existsSync('/proc/self/stat');
}

/** Empty for a process that has ended, or is another user's. */
export function readProcFile(pid: number, name: string): string {
  try {
    return fs.readFileSync(`/proc/${pid}/${name}`, 'latin1');
  } catch {
    return '';
  }
}

/** The columns of a `stat` file, from the state on. */
export function statColumns(stat: string): string[] {
  // The program's name comes first, in brackets, and may hold anything.
  return stat.slice(stat.lastIndexOf(')') + 2).split(' ');
}

/** With `withChildren`, also that of the children which it has waited for. */
export function cpuMsIn(columns: readonly string[], withChildren = false): number {
  return sum(columns.slice(CPU_COLUMN, CPU_COLUMN + (withChildren ? 4 : 2)).map(Number)) * MS_PER_TICK;
}

function readProcRow(pid: number): ProcessRow | undefined {
  const columns = statColumns(readProcFile(pid, 'stat'));
  const [state, parent, group] = columns;
  if (!state || state === 'Z') return undefined;
  const startedAt = Number(columns[STARTED_AT_COLUMN]) * MS_PER_TICK;
  const cpuMs = cpuMsIn(columns);
  return { pid, parent: Number(parent), group: Number(group), startedAt, cpuMs, isSuspended: state === 'T' };
}

export const PROC_TABLE: ProcessTable = {
  async rows() {
    const pids = fs.readdirSync('/proc').map(Number).filter(Number.isInteger);
    return (await mapInSlices(pids, readProcRow)).filter((row) => row !== undefined);
  },
  row: async (pid) => readProcRow(pid),
  async withVariable(pids, assignment) {
    const hasIt = await mapInSlices(pids, (pid) => readProcFile(pid, 'environ').split('\0').includes(assignment));
    return pids.filter((_, at) => hasIt[at]);
  },
};

/** What one of the system's listing programs prints. Empty where it is missing. */
export async function listing(program: string, args: readonly string[]): Promise<string> {
  // Detached, so that a key meant for the app does not end it.
  const options = { env: { LC_ALL: 'C' }, detached: true, cleanup: false, reject: false, timeout: LISTING_MS };
  return (await execa(program, args, { ...options, stdin: 'ignore' })).stdout ?? '';
}

async function readPsRows(selection: readonly string[]): Promise<ProcessRow[]> {
  const columns = ['pid', 'ppid', 'pgid', 'stat', 'time', 'lstart'].flatMap((name) => ['-o', `${name}=`]);
  const lines = [...(await listing('ps', [...selection, ...columns])).matchAll(PS_ROW)];
  return lines
    .filter(([, , , , state]) => state !== 'Z')
    .map(([, pid, parent, group, state, time = '', started = '']) => ({
      pid: Number(pid),
      parent: Number(parent),
      group: Number(group),
      startedAt: Date.parse(started),
      isSuspended: state === 'T',
      cpuMs: clockToMs(time),
    }));
}

/** As in `00:01:07` or `1:07.25`. Days are left out, since only differences are used. */
function clockToMs(clock: string): number {
  const parts = clock.replace(/^\d+-/, '').split(':');
  return parts.reduce((seconds, part) => seconds * 60 + Number(part), 0) * SECOND;
}

export const PS_TABLE: ProcessTable = {
  rows: () => readPsRows(['-A']),
  row: async (pid) => (await readPsRows(['-p', String(pid)]))[0],
  async withVariable(pids, assignment) {
    if (pids.length === 0) return [];
    const lines = (await listing('ps', ['eww', '-o', 'pid=', '-o', 'command=', '-p', pids.join(',')])).split('\n');
    return lines.filter((line) => line.split(' ').includes(assignment)).map((line) => Number.parseInt(line, 10));
  },
};

export function processTable(): ProcessTable {
  return hasProcFolder() ? PROC_TABLE : PS_TABLE;
}
