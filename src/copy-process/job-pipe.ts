// Jobs cross to the copy process on a pipe of their own. Node's channel would copy each body, and its serializer keeps
// all that it has sent alive through the next garbage collection, for which the relay's clients then wait.
// A batch is the lengths of its two parts, its jobs as JSON, and then their bodies as they are.

import type { Writable } from 'node:stream';
import { NO_BYTES } from '../core/http/message.ts';
import type { Job } from './messages.ts';

export const JOB_DESCRIPTOR = 5;

const LENGTH_BYTES = 4;
const PREFIX_BYTES = 2 * LENGTH_BYTES;
/** The jobs of a mirror and of its baseline follow each other, so they share their exchange, and what is read from it. */
const SAME_EXCHANGE = 'same';
const NO_BODY = 0;

/** Where a body starts and ends among those of its batch. */
type BodySpan = readonly [start: number, end: number];

export function writeJobs(pipe: Writable, jobs: readonly Job[]): void {
  const spans = new Map<Buffer, BodySpan>();
  let bodyBytes = 0;
  let lastExchange: unknown;
  const spanOf = (body: Buffer): BodySpan => {
    const known = spans.get(body);
    if (known) return known;
    const span: BodySpan = [bodyBytes, bodyBytes + body.length];
    spans.set(body, span);
    bodyBytes += body.length;
    return span;
  };
  const json = JSON.stringify(jobs, (key, value: unknown) => {
    if (key === 'nanoseconds') return String(value);
    if (key === 'exchange') {
      if (value === lastExchange) return SAME_EXCHANGE;
      lastExchange = value;
    }
    // At the body's own key it would be too late: by then a buffer has made itself a list of numbers.
    return hasBody(value) ? { ...value, body: value.body.length === 0 ? NO_BODY : spanOf(value.body) } : value;
  });

  const jsonBytes = Buffer.byteLength(json);
  const head = Buffer.allocUnsafe(PREFIX_BYTES + jsonBytes);
  head.writeUInt32BE(jsonBytes, 0);
  head.writeUInt32BE(bodyBytes, LENGTH_BYTES);
  head.write(json, PREFIX_BYTES);
  pipe.cork();
  pipe.write(head);
  for (const body of spans.keys()) pipe.write(body);
  pipe.uncork();
}

function hasBody(value: unknown): value is { readonly body: Buffer } {
  return typeof value === 'object' && value !== null && 'body' in value && Buffer.isBuffer(value.body);
}

/** Puts the pipe's bytes together into batches. It copies them, so the caller may read into one buffer. */
export class JobReader {
  readonly #onJobs: (jobs: readonly Job[]) => void;
  readonly #prefix = Buffer.alloc(PREFIX_BYTES);
  /** What is being filled: the prefix, or the batch that it announced. */
  #target = this.#prefix;
  #filled = 0;

  constructor(onJobs: (jobs: readonly Job[]) => void) {
    this.#onJobs = onJobs;
  }

  push(bytes: Buffer): void {
    for (let offset = 0; offset < bytes.length; ) {
      const copied = bytes.copy(this.#target, this.#filled, offset);
      offset += copied;
      this.#filled += copied;
      if (this.#filled === this.#target.length) this.#takeTarget();
    }
  }

  #takeTarget(): void {
    const full = this.#target;
    const jsonBytes = this.#prefix.readUInt32BE(0);
    this.#filled = 0;
    if (full === this.#prefix) {
      this.#target = Buffer.allocUnsafe(jsonBytes + this.#prefix.readUInt32BE(LENGTH_BYTES));
    } else {
      this.#target = this.#prefix;
      this.#onJobs(parseJobs(full.toString('utf8', 0, jsonBytes), full.subarray(jsonBytes)));
    }
  }
}

function parseJobs(json: string, bodies: Buffer): Job[] {
  let lastExchange: unknown;
  // A reviver would do this too, but it is called for every value, and takes several times as long as parsing.
  const restore = (holder: Record<string, unknown>): void => {
    for (const key in holder) {
      const value = holder[key];
      if (key === 'nanoseconds') holder[key] = BigInt(value as string);
      else if (key === 'body' && value === NO_BODY) holder[key] = NO_BYTES;
      else if (key === 'body' && Array.isArray(value)) holder[key] = bodies.subarray(value[0], value[1]);
      else if (key === 'exchange' && value === SAME_EXCHANGE) holder[key] = lastExchange;
      else if (typeof value === 'object' && value !== null) restore(value as Record<string, unknown>);
      if (key === 'exchange') lastExchange = holder[key];
    }
  };
  const jobs: Job[] = JSON.parse(json);
  for (const job of jobs) restore(job as unknown as Record<string, unknown>);
  return jobs;
}
