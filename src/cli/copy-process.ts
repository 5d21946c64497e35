import net, { type SocketConstructorOpts } from 'node:net';
import { JobRunner } from '../copy-process/child/jobs.ts';
import { JOB_DESCRIPTOR, JobReader } from '../copy-process/job-pipe.ts';
import type { FromChild, Job, JobResult, ToChild } from '../copy-process/messages.ts';
import { SharedBuffers } from '../core/net/shared-buffers.ts';
import { ignore } from '../core/net/sockets.ts';
import { liveAsLongAsParent } from '../proxy/process/parent.ts';
import { growHeapInSmallSteps, keepHeapSmall } from './heap.ts';

// The copy process's entry point. It lives as long as its parent wants it.

// A long batch reports as it goes, so that it is not taken for a hang.
const REPORT_MS = 50;

const runner = new JobRunner(() => report([]));

function report(results: FromChild['results']): void {
  process.send?.({ results, ...runner.takeNews() } satisfies FromChild, undefined, undefined, ignore);
}

async function runBatch(jobs: readonly Job[]): Promise<void> {
  const results: JobResult[] = [];
  let reportedAt = performance.now();
  for (const job of jobs) {
    results.push(runner.run(job));
    if (performance.now() - reportedAt < REPORT_MS) continue;
    report(results.splice(0));
    await new Promise(setImmediate);
    reportedAt = performance.now();
  }
  if (results.length > 0) report(results);
}

function readJobs(): void {
  let previous: Promise<void> = Promise.resolve();
  const waiting: Job[] = [];
  const reader = new JobReader((jobs) => {
    // Batches that have piled up share one report, which costs as much as a few jobs do.
    if (waiting.length === 0) previous = previous.then(() => runBatch(waiting.splice(0)));
    waiting.push(...jobs);
  });
  const onread = new SharedBuffers().reader((bytes) => reader.push(bytes));
  new net.Socket({ fd: JOB_DESCRIPTOR, onread } as SocketConstructorOpts).on('error', ignore);
}

liveAsLongAsParent();
keepHeapSmall();
process.once('message', async ({ outputs, mustYield }: ToChild) => {
  if (mustYield) growHeapInSmallSteps();
  for (const output of outputs) await runner.addOutput(output);
  report([]);
  readJobs();
});
