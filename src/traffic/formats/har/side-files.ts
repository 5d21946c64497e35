import fs from 'node:fs';
import path from 'node:path';
import { LIMITS, MB } from '../../../core/limits.ts';

/** Gives the body that an entry's `_file` names, as Playwright keeps them. Undefined if there is none to be had. */
export type SideFiles = (name: string) => Buffer | undefined;

/** What is known of the file that an entry comes from. */
export interface Origin {
  /** We wrote the file, so it has none of the browsers' departures. A user may have edited it. */
  readonly isOurs: boolean;
  readonly sideFiles: SideFiles;
}

export class TooLargeError extends Error {
  constructor(
    message = `a HAR file is held in memory, and may have at most ${LIMITS.harBytes / MB} MB, unpacked and with its bodies`,
  ) {
    super(message);
  }
}

/** The plain files in a HAR file's folder, and none outside it, whatever a name or a link says. */
export function filesBeside(harFile: string, mostBytes: number): SideFiles {
  const bodies = new Map<string, Buffer>();
  let bytes = 0;
  return (name) => {
    const found = findInside(path.dirname(harFile), name);
    if (!found) return undefined;
    if (!bodies.has(found.file)) {
      bytes += found.size;
      if (bytes > mostBytes) throw new TooLargeError();
      bodies.set(found.file, fs.readFileSync(found.file));
    }
    return bodies.get(found.file);
  };
}

function findInside(folder: string, name: string): { file: string; size: number } | undefined {
  try {
    const root = fs.realpathSync(folder);
    const file = fs.realpathSync(path.resolve(root, name));
    const stats = fs.statSync(file);
    fs.accessSync(file, fs.constants.R_OK);
    return file.startsWith(path.join(root, path.sep)) && stats.isFile() ? { file, size: stats.size } : undefined;
  } catch {
    return undefined;
  }
}
