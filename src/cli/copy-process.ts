import { JobRunner } from '../copy-process/jobs.ts';
import type { FromChild, Prepared, ToChild } from '../copy-process/messages.ts';
import { ignore } from '../net/sockets.ts';
import { liveAsLongAsParent } from '../process/parent.ts';
import { keepHeapSmall } from './heap.ts';

// The copy process's entry point. It lives as long as its parent wants it.

// A long batch reports as it goes, so that it is not taken for a hang.
const REPORT_MS = 50;

const runner = new JobRunner(() => report([]));

function report(results: FromChild['results']): void {
  process.send?.({ results, ...runner.takeNews() } satisfies FromChild, undefined, undefined, ignore);
}

async function receive(message: ToChild): Promise<void> {
  if ('outputs' in message) {
    for (const output of message.outputs) await runner.addOutput(output);
    return report([]);
  }
  const results: (Prepared | undefined)[] = [];
  let reportedAt = performance.now();
  for (const job of message.jobs) {
    results.push(runner.run(job));
    if (performance.now() - reportedAt < REPORT_MS) continue;
    report(results.splice(0));
    await new Promise(setImmediate);
    reportedAt = performance.now();
  }
  if (results.length > 0) report(results);
}

liveAsLongAsParent();
keepHeapSmall();
let previous: Promise<void> = Promise.resolve();
process.on('message', (message: ToChild) => {
  previous = previous.then(() => receive(message));
});
