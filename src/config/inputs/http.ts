import { idMaker } from '../../core/pipeline/exchange.ts';
import { MemoryBudget } from '../../core/pipeline/memory-budget.ts';
import type { InputContext, Source } from './source.ts';

export async function openHttpInputs({ settings, log }: InputContext): Promise<Source> {
  const { runHttpInput } = await import('../../traffic/inputs/http.ts');
  return {
    cannotWait: true,
    async run({ intake, memory }, signal) {
      const { maxBodyBytes, readingBytes } = memory;
      const options = { intake, maxBodyBytes, budget: new MemoryBudget(readingBytes), nextId: idMaker() };
      await Promise.all(settings.inputHttp.map((address) => runHttpInput(address, options, log, signal)));
    },
  };
}
