import fs from 'node:fs';
import { join } from 'node:path';
import { parse } from 'dotenv';
import { NOT_TEXT } from '../core/content/charset.ts';
import { usageError } from '../core/errors.ts';
import { HIGHEST_PORT } from '../core/net/address.ts';
import type { Environment } from '../proxy/process/environment.ts';
import { readTextFile } from './text-file.ts';

const DEFAULT_PORT = 5000;

function readEnvFile(path: string): Environment {
  return parse(readTextFile(path));
}

/** The app gets every one of these, so each must be valid. */
export function readAppEnv(path: string): Environment {
  const variables = readEnvFile(path);
  const invalid = Object.keys(variables).find((name) => variables[name]?.includes(NOT_TEXT));
  if (invalid) throw usageError(`${path}: the value of ${invalid} is not valid UTF-8. Save the file as UTF-8.`);
  return variables;
}

/** `.env` fills gaps, and never overrides. */
export function withDotEnv(environment: Environment, folder = '.'): Environment {
  const file = join(folder, '.env');
  // Python projects often have a folder of that name.
  return fs.statSync(file, { throwIfNoEntry: false })?.isFile()
    ? { ...readEnvFile(file), ...environment }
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
