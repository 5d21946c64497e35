import type { FileInput } from '../../inputs/file/input.ts';
import { splitLimit, text } from '../values.ts';
import type { FilePattern, InputContext, Source } from './source.ts';

export function filePattern(value: string): FilePattern {
  const { address, limit } = splitLimit(value);
  if (/^s3:\/\//i.test(address)) throw new Error('S3 is not supported. Download the files first');
  const speed = limit && 'percent' in limit ? limit.percent / 100 : 1;
  if (speed === 0) throw new Error('write a speed above 0%');
  return { glob: text(address), speed, perSecond: limit && 'perSecond' in limit ? limit.perSecond : undefined };
}

export async function openFiles({ settings, log }: InputContext): Promise<Source> {
  const [{ findRecordings }, { FileInput: Input }] = await Promise.all([
    import('../../inputs/file/find.ts'),
    import('../../inputs/file/input.ts'),
  ]);
  const figures = { requests: 0, damaged: 0, refused: 0 };
  let inputs: FileInput[] = [];
  const rate = settings.fileDryRun ? Number.POSITIVE_INFINITY : settings.rate;
  const loops = settings.fileLoop && !settings.fileDryRun;
  // Files that go at the same pace are merged by time.
  const paceOf = ({ speed, perSecond }: FilePattern): string => `${rate ?? speed} ${perSecond}`;
  const groups = await Promise.all(
    [...new Set(settings.inputFiles.map(paceOf))].map(async (key) => {
      const files = settings.inputFiles.filter((file) => paceOf(file) === key);
      const { speed, perSecond } = files[0] as FilePattern;
      const mostPerSecond = settings.fileDryRun ? undefined : perSecond;
      const pace = { rate, speed, mostPerSecond, longestPauseMs: settings.fileMaxWait };
      return { series: await findRecordings(files.map((file) => file.glob)), pace };
    }),
  );
  return {
    endsByItself: !loops,
    figures: { name: 'files', figures },
    async run({ intake, memory, wantsResponses }, signal) {
      const maxBodyBytes = Math.max(memory.maxBodyBytes, settings.copyBufferSize);
      const common = {
        loops,
        depth: settings.fileReadDepth,
        maxBodyBytes,
        wantsResponses,
        host: settings.inputHost,
        figures,
        log,
      };
      inputs = groups.map((group) => new Input({ ...common, ...group }));
      await Promise.all(inputs.map((input) => input.run(intake, signal)));
    },
    progress: () => (loops || inputs.length === 0 ? undefined : Math.min(...inputs.map((input) => input.progress))),
    close: async () => figures.refused === 0,
  };
}
