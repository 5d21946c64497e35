import getPort from 'get-port';
import { pause } from '../../core/helpers/time.ts';
import { LIMITS } from '../../core/limits.ts';
import { HIGHEST_PORT } from '../../core/net/address.ts';
import type { Environment } from './environment.ts';
import { processTable } from './process-table.ts';

/** Where Procfile runners put a process's name, such as `web.2`: foreman, Node's foreman and `heroku local`, honcho. */
const RUNNER_VARIABLES: readonly string[] = ['PS', 'FOREMAN_WORKER_NAME', 'HONCHO_PROCESS_NAME'];

/** What the app is started with. */
export interface AppStart {
  readonly words: readonly string[];
  readonly environment: Environment;
}

/**
 * The port to give the app. By default that is PORT+1, unless it is taken or about to be: the app may use it for
 * something else, and a Procfile runner gives its web processes neighbouring ports.
 */
export async function chooseAppPort(
  publicPort: number,
  wanted: number | 'auto' | undefined,
  start: AppStart,
): Promise<number> {
  if (typeof wanted === 'number') return wanted;
  const next = publicPort + 1;
  const isAvailable =
    wanted !== 'auto' &&
    next <= HIGHEST_PORT &&
    !isNamed(next, start) &&
    !(await isSiblingsPort(next, start.environment));
  return getPort({
    port: isAvailable ? next : undefined,
    exclude: isAvailable ? [publicPort] : [publicPort, Math.min(next, HIGHEST_PORT)],
  });
}

export function isNamed(port: number, { words, environment }: AppStart): boolean {
  // As in `--metrics :8081` or `-p8081`, and not inside a longer number or a hash.
  const pattern = new RegExp(`(?:^|[^\\da-z]|(?:^|\\s)-[a-z])${port}(?![\\da-z])`, 'i');
  return [...words, ...Object.values(environment)].some((text) => pattern.test(text ?? ''));
}

async function isSiblingsPort(port: number, environment: Environment): Promise<boolean> {
  const number = numberInRunner(environment);
  if (number !== undefined && number > 1) return true;
  if (await wasJustGiven(port)) return true;
  if (number === undefined) return false;
  await pause(LIMITS.siblingWaitMs);
  return wasJustGiven(port);
}

function numberInRunner(environment: Environment): number | undefined {
  const digits = RUNNER_VARIABLES.map((name) => /\.(\d+)$/.exec(environment[name] ?? '')?.[1]).find(Boolean);
  return digits === undefined ? undefined : Number(digits);
}

/** Says whether a process that was started along with us has this port as its PORT. */
async function wasJustGiven(port: number): Promise<boolean> {
  const table = processTable();
  const rows = await table.rows();
  const own = rows.find(({ pid }) => pid === process.pid);
  if (!own) return false;
  const recent = rows.filter(
    ({ pid, startedAt }) => pid !== own.pid && pid !== own.parent && startedAt > own.startedAt - LIMITS.siblingAgeMs,
  );
  const pids = recent.map(({ pid }) => pid);
  return (await table.withVariable(pids, `PORT=${port}`)).length > 0;
}
