import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Report, Result } from '../analysis/report/report.ts';
import { DuplicatorError } from '../core/errors.ts';
import { WRONG_USAGE } from './status.ts';

type OneOrMore = string | readonly string[];

/** Each is the flag of `traffic-duplicator replay` with that name, so `inputFile` is `--input-file`. */
export interface ReplayOptions {
  readonly inputFile: OneOrMore;
  readonly outputHttp?: OneOrMore | undefined;
  readonly outputCommand?: OneOrMore | undefined;
  readonly compareBaseline?: OneOrMore | undefined;
  readonly baselineCommand?: OneOrMore | undefined;
  readonly followSessions?: boolean | undefined;
  readonly database?: string | undefined;
  readonly isolate?: boolean | undefined;
  readonly compareAccept?: OneOrMore | undefined;
  readonly compareIgnore?: OneOrMore | undefined;
  readonly compareReport?: OneOrMore | undefined;
  readonly openapi?: OneOrMore | undefined;
  /** `max` by default. */
  readonly rate?: number | 'max' | undefined;
  /** Any other flags, as on the command line. */
  readonly args?: readonly string[] | undefined;
  /** Where files are found and commands are run. */
  readonly cwd?: string | undefined;
  /** Stops the replay and its commands, and rejects. */
  readonly signal?: AbortSignal | undefined;
}

/** What `--compare-report FILE.json` writes. */
export interface ReplayReport extends Report {
  readonly result: Result;
  readonly headline: string;
}

const LAST_CHARACTERS = 4000;

/** Replays recordings and compares the answers. It runs the command, so that the caller's process keeps its signals and its heap. */
export async function replay({ args = [], cwd, signal, ...flags }: ReplayOptions): Promise<ReplayReport> {
  const { execa } = await import('execa');
  const folder = await fs.mkdtemp(path.join(os.tmpdir(), 'traffic-duplicator-'));
  const file = path.join(folder, 'report.json');
  try {
    const program = fileURLToPath(new URL('./traffic-duplicator.mjs', import.meta.url));
    const words = ['replay', '--compare', '--rate=max', '--compare-report', file, ...wordsOf(flags), ...args];
    const child = execa(process.execPath, [program, ...words], {
      ...(cwd && { cwd }),
      ...(signal && { cancelSignal: signal }),
      stdio: ['ignore', 'ignore', 'pipe'],
      buffer: false,
      reject: false,
      forceKillAfterDelay: false,
    });
    let log = '';
    child.stderr.setEncoding('utf8').on('data', (more: string) => {
      log = (log + more).slice(-LAST_CHARACTERS);
    });
    const { exitCode, shortMessage } = await child;
    signal?.throwIfAborted();
    const report = await fs.readFile(file, 'utf8').then(
      (text): ReplayReport => JSON.parse(text),
      () => undefined,
    );
    if (report?.run.state === 'whole') return report;
    throw new DuplicatorError(
      exitCode === WRONG_USAGE ? 'ERR_USAGE' : 'ERR_JOB_FAILED',
      log.trim() || String(shortMessage),
    );
  } finally {
    await fs.rm(folder, { recursive: true, force: true });
  }
}

function wordsOf(flags: object): string[] {
  return Object.entries(flags).flatMap(([name, values]) => {
    const flag = name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);
    return [values ?? []].flat().map((value) => `--${flag}=${value}`);
  });
}
