import { usageError } from '../../core/errors.ts';
import { sum } from '../../core/helpers/numbers.ts';
import { aborted } from '../../core/helpers/time.ts';
import type { Exchange } from '../../core/pipeline/exchange.ts';
import type { FileInput, FileInputOptions } from '../../traffic/inputs/file/input.ts';
import { splitLimit, text } from '../values.ts';
import type { FilePattern, InputContext, Source } from './source.ts';

export function filePattern(value: string): FilePattern {
  const { address, limit } = splitLimit(value);
  if (/^s3:\/\//i.test(address))
    throw new Error('S3 is not supported. Pipe the file from its own client into --input-file -');
  const speed = limit && 'percent' in limit ? limit.percent / 100 : 1;
  if (speed === 0) throw new Error('write a speed above 0%');
  return { glob: text(address), speed, perSecond: limit && 'perSecond' in limit ? limit.perSecond : undefined };
}

export async function openFiles({ settings, log }: InputContext): Promise<Source> {
  const [{ findRecordings }, { FileInput: Input }, { isPipe }] = await Promise.all([
    import('../../traffic/inputs/file/find.ts'),
    import('../../traffic/inputs/file/input.ts'),
    import('../../traffic/inputs/file/pipes.ts'),
  ]);
  const figures: FileInputOptions['figures'] = { requests: 0, damaged: 0, refused: 0 };
  let inputs: FileInput[] = [];
  const { reproduce } = settings;
  const hasNoPace = settings.fileDryRun || reproduce !== undefined || settings.compareCost !== undefined;
  const rate = hasNoPace ? Number.POSITIVE_INFINITY : settings.rate;
  const loops = settings.fileLoop && !settings.fileDryRun;
  // Files that go at the same pace are merged by time.
  const paceOf = ({ speed, perSecond }: FilePattern): string => `${rate ?? speed} ${perSecond}`;
  const groups = await Promise.all(
    [...new Set(settings.inputFiles.map(paceOf))].map(async (key) => {
      const files = settings.inputFiles.filter((file) => paceOf(file) === key);
      const { speed, perSecond } = files[0] as FilePattern;
      const mostPerSecond = settings.fileDryRun ? undefined : perSecond;
      const pace = { rate, speed, mostPerSecond, longestPauseMs: settings.fileMaxWait };
      return {
        series: await findRecordings(
          files.map((file) => file.glob),
          settings.compareReports,
        ),
        pace,
      };
    }),
  );
  const reading = { depth: settings.fileReadDepth, host: settings.inputHost };
  const series = groups.flatMap((group) => group.series);
  const pipe = series.flat().find(isPipe);
  const reread = (): AsyncIterable<Exchange> =>
    Input.exchangesOf({ ...reading, series, maxBodyBytes: settings.copyBufferSize });
  let only: ReadonlySet<string> | undefined;
  if (reproduce !== undefined) {
    if (pipe) throw usageError(`--reproduce reads its files twice, and ${pipe} is a pipe. Save it to a file first.`);
    only = await (await import('./reproduced.ts')).findPrerequisites(reproduce, reread(), log);
  }
  return {
    account: () => ({
      isPlayed: inputs.length > 0 && inputs.every((input) => input.isWhole),
      fault: figures.refused > 0 ? 'a recording could not be read to its end' : undefined,
      behindMs: Math.max(0, ...inputs.map((input) => input.behindMs)),
      unsentWrites: figures.not_safe,
      damagedRequests: sum(inputs.map((input) => input.damagedRequests)),
    }),
    figures: { name: 'files', figures },
    reread: pipe ? undefined : reread,
    async hasOnlyReads() {
      const { isAccessLog } = await import('../../traffic/inputs/file/open.ts');
      for (const file of series.flat()) if (!(await isAccessLog(file))) return false;
      return true;
    },
    async run({ intake, memory, wantsResponses }, signal) {
      const maxBodyBytes = Math.max(memory.maxBodyBytes, settings.copyBufferSize);
      const common = {
        ...reading,
        only,
        loops,
        maxBodyBytes,
        wantsResponses,
        figures,
        log,
      };
      inputs = groups.map((group) => new Input({ ...common, ...group }));
      // A pipe may stay silent for ever.
      await Promise.race([Promise.all(inputs.map((input) => input.run(intake, signal))), aborted(signal)]);
    },
    progress: () => (loops || inputs.length === 0 ? undefined : Math.min(...inputs.map((input) => input.progress))),
  };
}
