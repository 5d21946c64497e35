import { NO_BYTES } from '../../src/core/http/message.ts';
import { asWhole } from '../../src/core/pipeline/exchange.ts';

const message = (bytes) => ({ version: '1.1', fields: [], body: bytes > 0 ? Buffer.alloc(bytes) : NO_BYTES });

export const requestTo = (target = '/', bytes = 0) => ({ ...message(bytes), method: 'GET', target });

export const answerOf = (status = 200, bytes = 0) => ({
  response: { ...message(bytes), status, reason: '' },
  ms: 1,
  body: 'whole',
});

export const exchangeTo = (target, responseBytes = 0) => ({
  id: target,
  nanoseconds: 1n,
  request: requestTo(target),
  response: asWhole(answerOf(200, responseBytes).response),
});

/** A copy that notes each of its ends in `ends`. */
export function copyOf(exchange) {
  const ends = [];
  return { exchange, original: exchange, ends, begin() {}, end: (loss = 'sent') => ends.push(loss) };
}

/** An output that holds its copies until the test ends them. */
export function holdingOutput() {
  const copies = [];
  return { copies, send: (copy) => copies.push(copy), close() {} };
}

/** Stands for the copy process. The test does its jobs, by calling `done`. */
export function heldJobs() {
  const [jobs, listeners] = [[], []];
  return {
    jobs,
    listeners,
    run: (job, _, done) => jobs.push({ ...job, done }),
    listen: (listener) => listeners.push(listener),
    wasLateWithin: () => false,
  };
}
