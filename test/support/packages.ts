import fs from 'node:fs';
import path from 'node:path';
import { PACKAGES } from '../../scripts/debian-packages.ts';

export function pathOf(program) {
  const candidates = process.env.PATH.split(':').map((folder) => path.resolve(folder, program));
  return candidates.find((candidate) => fs.existsSync(candidate));
}

/** The options of a test that needs these programs. In CI nothing is skipped, so the test fails without them. */
export function needs(...programs) {
  const missing = programs.filter((program) => !pathOf(program)).map((program) => PACKAGES[program] ?? program);
  return { skip: missing.length > 0 && !process.env.CI && `needs the Debian package ${missing.join(', ')}` };
}
