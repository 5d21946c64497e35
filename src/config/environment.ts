import fs from 'node:fs';
import { parse } from 'dotenv';
import { usageError } from '../errors.ts';
import { readTextFile } from './text-file.ts';

export type Environment = Readonly<Record<string, string | undefined>>;

const DEFAULT_PORT = 5000;
export const HIGHEST_PORT = 65535;
// The launcher moves Node's settings here, so that they reach the app and do not act on us.
const SET_ASIDE = 'TRAFFIC_DUPLICATOR_APP_';

export function readEnvFile(path: string): Environment {
  return parse(readTextFile(path));
}

/** The environment as the user set it, before the launcher's changes. */
export function userEnvironment(): Environment {
  const entries = Object.entries(process.env);
  return Object.fromEntries(
    entries.map(([name, value]) => [name.replace(new RegExp(`^${SET_ASIDE}(?=NODE_)`), ''), value]),
  );
}

/** `.env` fills gaps, and never overrides. */
export function withDotEnv(environment: Environment): Environment {
  // Python projects often have a folder of that name.
  return fs.statSync('.env', { throwIfNoEntry: false })?.isFile()
    ? { ...readEnvFile('.env'), ...environment }
    : environment;
}

export function isOn(value: string | undefined): boolean {
  return /^(?:1|true|yes|on)$/i.test(value ?? '');
}

export function publicPort({ PORT }: Environment): number {
  if (!PORT) return DEFAULT_PORT;
  const port = Number(PORT);
  if (/^\s*\d+\s*$/.test(PORT) && port >= 1 && port <= HIGHEST_PORT) return port;
  throw usageError(`PORT is ${JSON.stringify(PORT)}. Set it to a number from 1 to ${HIGHEST_PORT}.`);
}
