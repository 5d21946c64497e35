import type { Settings } from '../../config/options/table.ts';
import { readTextFile } from '../../config/text-file.ts';
import { findRecordings } from '../../inputs/file/find.ts';
import { FileInput, type FileInputOptions } from '../../inputs/file/input.ts';
import { runReplayServer } from '../../inputs/replay-server.ts';
import type { Log } from '../../observe/log.ts';
import type { Copying } from './copying.ts';

/** Feeds the pipeline until it has no more, or `signal` aborts. */
export type Input = (copying: Copying, signal: AbortSignal) => Promise<void>;

/** Files that go at the same pace are merged into one input. */
export async function fileInputs(settings: Settings, figures: FileInputOptions['figures'], log: Log): Promise<Input[]> {
  const rate = settings.fileDryRun ? Number.POSITIVE_INFINITY : settings.rate;
  const paceOf = ({ speed, perSecond }: Settings['inputFiles'][number]): string => `${rate ?? speed} ${perSecond}`;
  const inputs: Input[] = [];
  for (const key of new Set(settings.inputFiles.map(paceOf))) {
    const files = settings.inputFiles.filter((file) => paceOf(file) === key);
    const series = await findRecordings(files.map((file) => file.glob));
    const { speed = 1, perSecond } = files[0] ?? {};
    const pace = {
      rate,
      speed,
      mostPerSecond: settings.fileDryRun ? undefined : perSecond,
      longestPauseMs: settings.fileMaxWait,
    };
    const loops = settings.fileLoop && !settings.fileDryRun;
    inputs.push(({ intake, memory, wantsResponses }, signal) => {
      const maxBodyBytes = Math.max(memory.maxBodyBytes, settings.copyBufferSize);
      return new FileInput({
        series,
        pace,
        loops,
        depth: settings.fileReadDepth,
        maxBodyBytes,
        wantsResponses,
        figures,
        log,
      }).run(intake, signal);
    });
  }
  return inputs;
}

export function tcpInputs(settings: Settings, log: Log): Input[] {
  const { inputTcpSecure, inputTcpCertificate = '', inputTcpKey = '' } = settings;
  const identity = inputTcpSecure
    ? { cert: readTextFile(inputTcpCertificate), key: readTextFile(inputTcpKey) }
    : undefined;
  return settings.inputTcp.map((address) => async ({ intake, memory }, signal) => {
    const { runTcpInput } = await import('../../inputs/tcp.ts');
    await runTcpInput({ address, identity, ...memory, log }, intake, signal);
  });
}

export function replayServerInput({ replayIp, replayPort }: Settings, log: Log): Input {
  return (copying, signal) =>
    runReplayServer({ host: replayIp, port: replayPort }, () => copying.makeTaps(undefined), log, signal);
}
