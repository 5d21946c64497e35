import fs from 'node:fs';
import path from 'node:path';
import treeKill from 'tree-kill';
import { countdown, pause } from '../../core/helpers/time.ts';
import type { Environment } from './environment.ts';
import { hasProcFolder, type ProcessRow, processTable } from './process-table.ts';

export interface FamilyOptions {
  /** The process that we started. */
  readonly first: number;
  /** It runs in our own process group, which holds the user's other programs too, and so is never signalled whole. */
  readonly sharesOurGroup: boolean;
  /** From `newMark`. A process that inherits it is known as a descendant even after its parent has ended. */
  readonly mark: Environment | undefined;
}

/** Who is still running. A negative id stands for a whole process group, as in `kill`. */
interface Survey {
  /** Those that stayed in the first process's group. */
  readonly core: readonly number[];
  /** The descendants that left it. */
  readonly strays: readonly number[];
}

const MARK_VARIABLE = 'TRAFFIC_DUPLICATOR_FAMILY';
const POLL_MS = 25;
const KILL_MS = 1000;

/** A variable to start a child with, whose value no other has. */
export function newMark(): Environment {
  return { [MARK_VARIABLE]: `${process.pid}-${process.hrtime.bigint()}` };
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

/** A child of ours, and all that it has started. */
export class ProcessFamily {
  readonly first: number;
  readonly #options: FamilyOptions;
  /** Each member's start time, since ids are reused. Remembered, because nothing links an orphan to us. */
  readonly #known = new Map<number, number>();

  constructor(options: FamilyOptions) {
    this.first = options.first;
    this.#options = options;
  }

  /** The living members. Each look remembers those that it finds. */
  async pids(): Promise<number[]> {
    return ((await this.#look())?.members ?? []).map(({ pid }) => pid);
  }

  async hasCore(): Promise<boolean> {
    return (await this.#survey()).core.length > 0;
  }

  /** Signals the first process's group, or in a shared group, each member that is in it. */
  async signal(signal: NodeJS.Signals): Promise<void> {
    for (const pid of (await this.#survey()).core) sendSignal(pid, signal);
  }

  /** Waits for the group, then asks the strays to end too. Says whether all were gone in time. */
  async ended(timeLeft: () => number): Promise<boolean> {
    const asked = new Set<number>();
    for (;;) {
      const { core, strays } = await this.#survey();
      if (core.length + strays.length === 0) return true;
      if (timeLeft() === 0) return false;
      const due = core.length > 0 ? [] : strays.filter((pid) => !asked.has(pid));
      for (const pid of due) {
        sendSignal(pid, 'SIGTERM');
        asked.add(pid);
      }
      await pause(Math.min(POLL_MS, timeLeft()));
    }
  }

  /** Asks all to end, and kills what is left when the time is up. Says whether they ended by themselves. */
  async terminate(timeLeft: () => number): Promise<boolean> {
    await this.signal('SIGTERM');
    const isInTime = await this.ended(timeLeft);
    if (!isInTime) await this.kill();
    return isInTime;
  }

  /** Kills every member, also one that was started meanwhile. */
  async kill(): Promise<void> {
    let survey = await this.#survey();
    await this.#killTree();
    for (const timeLeft = countdown(KILL_MS); timeLeft() > 0; survey = await this.#survey()) {
      const left = [...survey.core, ...survey.strays];
      if (left.length === 0) return;
      for (const pid of left) sendSignal(pid, 'SIGKILL');
      await pause(1);
    }
  }

  /** For systems without /proc. tree-kill crashes its caller where the program that it runs is missing. */
  async #killTree(): Promise<void> {
    const lister = process.platform === 'darwin' ? 'pgrep' : 'ps';
    if (hasProcFolder() || !isOnPath(lister) || !sendSignal(this.first, 0)) return;
    await new Promise((resolve) => treeKill(this.first, 'SIGKILL', resolve));
  }

  async #survey(): Promise<Survey> {
    const { sharesOurGroup } = this.#options;
    const found = await this.#look();
    if (!found) {
      // As when we are out of file descriptors. The system can still be asked directly.
      const target = sharesOurGroup ? this.first : -this.first;
      return { core: sendSignal(target, 0) ? [target] : [], strays: [] };
    }
    const inGroup = found.members.filter((row) => row.group === found.group).map(({ pid }) => pid);
    const strays = found.members.filter((row) => row.group !== found.group).map(({ pid }) => pid);
    if (!sharesOurGroup) return { core: inGroup.length > 0 ? [-this.first] : [], strays };
    // An app may make a group of its own, as an interactive shell does. Its first process still comes first.
    if (!strays.includes(this.first)) return { core: inGroup, strays };
    return { core: [this.first, ...inGroup], strays: strays.filter((pid) => pid !== this.first) };
  }

  /** Undefined where the system does not tell. */
  async #look(): Promise<{ members: ProcessRow[]; group: number } | undefined> {
    const rows = await processTable()
      .rows()
      .catch((): ProcessRow[] => []);
    const own = rows.find(({ pid }) => pid === process.pid);
    if (!own) return undefined;
    const group = this.#options.sharesOurGroup ? own.group : this.first;
    const marked = await this.#findMarked(rows, own);
    const isMember = (row: ProcessRow): boolean =>
      (row.pid === this.first && row.parent === own.pid) ||
      row.group === this.first ||
      this.#known.get(row.pid) === row.startedAt ||
      marked.includes(row.pid);

    const members = new Set(rows.filter(isMember));
    for (const member of members) {
      this.#known.set(member.pid, member.startedAt);
      for (const row of rows) if (row.parent === member.pid) members.add(row);
    }
    return { members: [...members], group };
  }

  async #findMarked(rows: readonly ProcessRow[], own: ProcessRow): Promise<number[]> {
    const { mark, sharesOurGroup } = this.#options;
    if (!mark) return [];
    // What an app has sent off for good, such as a browser, is the user's to keep.
    const candidates = rows
      .filter((row) => row.startedAt >= own.startedAt && (!sharesOurGroup || row.group === own.group))
      .map(({ pid }) => pid);
    return processTable().withVariable(candidates, `${MARK_VARIABLE}=${mark[MARK_VARIABLE]}`);
  }
}
