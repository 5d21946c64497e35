import type { Loss } from '../../core/observe/counters.ts';
import { type Answer, type Copy, type Output, passingOn } from '../../core/pipeline/output.ts';
import type { ProcessMeter } from '../../proxy/process/meter.ts';

type OnResult = (copy: Copy, result: Answer | Loss) => void;

/** Adds to each answer the CPU time that its command has used meanwhile. A copy ends only when that is known. */
export async function withCpuTime(
  open: (onResult: OnResult) => Promise<Output>,
  onResult: OnResult,
  meter: ProcessMeter,
): Promise<Output> {
  const results = new WeakMap<Copy, Answer | Loss>();
  const output = await open((copy, result) => results.set(copy, result));

  async function send(copy: Copy): Promise<void> {
    const { exchange, original, clone } = copy;
    const before = await meter.cpuMsAtRest();
    const [metered, loss] = await new Promise<[Copy, Loss | undefined]>((resolve) => {
      const own: Copy = { exchange, original, clone, begin: () => copy.begin(), end: (why) => resolve([own, why]) };
      output.send(own);
    });
    const cpuMs = (await meter.cpuMsAtRest()) - before;
    const result = results.get(metered);
    if (result) onResult(copy, typeof result === 'string' ? result : { ...result, cpuMs });
    copy.end(loss);
  }

  return { ...passingOn(output), send: (copy) => void send(copy).catch(() => copy.end('failed_internal')) };
}
