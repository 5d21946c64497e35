import { readTextFile } from '../text-file.ts';
import type { InputContext, Source } from './source.ts';

export async function openTcpInputs({ settings, log }: InputContext): Promise<Source> {
  const { inputTcp, inputTcpSecure, inputTcpCertificate = '', inputTcpKey = '' } = settings;
  const identity = inputTcpSecure
    ? { cert: readTextFile(inputTcpCertificate), key: readTextFile(inputTcpKey) }
    : undefined;
  const { runTcpInput } = await import('../../traffic/inputs/tcp.ts');
  return {
    async run({ intake, memory }, signal) {
      await Promise.all(inputTcp.map((address) => runTcpInput({ address, identity, ...memory, log }, intake, signal)));
    },
  };
}
