import fs from 'node:fs';
import path from 'node:path';
import { glob } from 'tinyglobby';
import { usageError } from '../../../core/errors.ts';
import { chunkName } from '../../outputs/file/names.ts';
import { STANDARD_INPUT } from './pipes.ts';

const inNumericOrder = new Intl.Collator('en', { numeric: true }).compare;

/** The files that the patterns name, but for the run's own reports. Each list is the chunks of one recording, in order. */
export async function findRecordings(patterns: readonly string[], reports: readonly string[]): Promise<string[][]> {
  const isReport = (file: string): boolean => reports.some((report) => path.relative(report, file) === '');
  const files = new Map<string, string>();
  for (const pattern of patterns) {
    const stats = fs.statSync(pattern, { throwIfNoEntry: false });
    if (stats?.isDirectory())
      throw usageError(`--input-file ${pattern} is a folder. Name its files, as in '${path.join(pattern, '*')}'.`);
    const matches =
      stats || pattern === STANDARD_INPUT
        ? [pattern]
        : await glob(pattern, { expandDirectories: false, absolute: path.isAbsolute(pattern) });
    const found = matches.filter((file) => !isReport(file));
    if (found.length === 0) {
      const chunks = chunkName(pattern, 0).replace(/0(?=(?:\.[^.]*)?$)/, '*');
      const [chunk] = await glob(chunks, { expandDirectories: false });
      const hint =
        chunk === undefined
          ? ''
          : ` Chunks are numbered before the last extension, as in ${path.basename(chunk)}: try '${chunks}'.`;
      throw usageError(`--input-file ${pattern} matches no file.${hint}`);
    }
    for (const file of found) files.set(path.resolve(file), file);
  }
  const series = new Map<string, string[]>();
  for (const file of [...files.values()].sort(inNumericOrder)) {
    const name = file.replace(/_\d+(?=(?:\.[^./]*)?$)/, '');
    series.set(name, [...(series.get(name) ?? []), file]);
  }
  return [...series.values()];
}
