import getPort from 'get-port';
import { LIMITS } from '../limits.ts';
import { HIGHEST_PORT } from '../net/address.ts';
import { pause } from '../time.ts';
import type { Environment } from './environment.ts';
import { processTable } from './process-table.ts';

/** Where Procfile runners put a process's name, such as `web.2`: foreman, Node's foreman and `heroku local`, honcho. */
const RUNNER_VARIABLES: readonly string[] = ['PS', 'FOREMAN_WORKER_NAME', 'HONCHO_PROCESS_NAME'];

/** PORT+1, unless it is taken, or is about to be: a Procfile runner gives its web processes neighbouring ports. */
export async function chooseAppPort(publicPort: number, environment: Environment): Promise<number> {
  const next = publicPort + 1;
  const isAvailable = next <= HIGHEST_PORT && !(await isSiblingsPort(next, environment));
  return getPort({ port: isAvailable ? next : undefined, exclude: [publicPort] });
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
