import fs from 'node:fs';
import { Prerequisites } from '../../analysis/sessions/prerequisites.ts';
import { usageError } from '../../core/errors.ts';
import { Log } from '../../core/observe/log.ts';
import { FileInput, type FileInputOptions } from '../../traffic/inputs/file/input.ts';

/** Reads the files up to one exchange, and gives the ids of those that --reproduce plays. */
export async function findPrerequisites(
  id: string,
  files: Pick<FileInputOptions, 'series' | 'depth' | 'host' | 'maxBodyBytes'>,
  log: Log,
): Promise<Set<string>> {
  const pipe = files.series.flat().find((file) => fs.statSync(file, { throwIfNoEntry: false })?.isFIFO());
  if (pipe) throw usageError(`--reproduce reads its files twice, and ${pipe} is a pipe. Save it to a file first.`);
  const input = new FileInput({
    ...files,
    pace: { rate: undefined, speed: 1, mostPerSecond: undefined, longestPauseMs: undefined },
    loops: false,
    wantsResponses: true,
    figures: { requests: 0, damaged: 0, refused: 0 },
    // The replay itself names what is wrong with the files.
    log: Log.silent(),
  });
  const prerequisites = new Prerequisites();
  for await (const exchange of input.exchanges()) {
    if (exchange.id !== id) {
      prerequisites.add(exchange);
      continue;
    }
    const ids = prerequisites.of(exchange);
    log.event('reproduce', { exchange: id, requests: ids.size });
    return ids;
  }
  throw usageError(
    `--reproduce: no exchange has the id ${JSON.stringify(id)}. Give the same files, under the same names, as in the run that named it.`,
  );
}
