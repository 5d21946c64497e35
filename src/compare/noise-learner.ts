import { createHash } from 'node:crypto';
import { isSafeMethod, type Request, weightOf } from '../http/message.ts';
import { LIMITS } from '../limits.ts';
import { isCredentialName } from '../rules/names.ts';
import { compareAnswers, type Opened } from './answers.ts';
import { aspectOf } from './differences.ts';
import type { Variation } from './tally.ts';

interface Sample {
  readonly exchangeId: string;
  readonly answer: Opened;
}

/** Learns what the app varies by itself, from pairs of answers that ought to be the same. */
export class NoiseLearner {
  /** The app's last answer to each distinct safe request, least recently used first. */
  readonly #samples = new Map<string, Sample>();
  #sampleBytes = 0;
  /** The aspects that have varied, by route. */
  readonly #varying = new Map<string, Set<string>>();

  /** Keeps the app's answer, and gives back its answer to the last identical request. */
  swap(exchangeId: string, request: Request, answer: Opened, scope: string): Opened | undefined {
    if (!isSafeMethod(request.method)) return undefined;
    const identity = identityOf(request, scope);
    const previous = this.#samples.get(identity);
    // Each output brings the same exchange again.
    if (previous?.exchangeId === exchangeId) return undefined;
    this.#drop(identity);
    // A copy, so that the sample does not keep its whole batch alive.
    const bytes = Buffer.from(new Uint8Array(answer.bytes).buffer);
    const sample = { exchangeId, answer: { ...answer, bytes, response: { ...answer.response, body: bytes } } };
    this.#samples.set(identity, sample);
    this.#sampleBytes += sizeOf(sample);
    for (const oldest of this.#samples.keys()) {
      if (this.#sampleBytes <= LIMITS.noiseSampleBytes) break;
      this.#drop(oldest);
    }
    return previous?.answer;
  }

  learn(route: string, one: Opened, other: Opened, headers: readonly string[]): Variation {
    const { all, compared } = compareAnswers(one, other, headers);
    const varied = all.flatMap(({ kind, path }) => aspectOf(kind, path) ?? []);
    const varying = this.#varying.get(route) ?? new Set();
    if (varied.length > 0 && this.#varying.size < LIMITS.comparedRoutes * 2) this.#varying.set(route, varying);
    for (const aspect of varied) if (varying.size < LIMITS.pathsPerRoute) varying.add(aspect);
    const once = (aspects: readonly string[]): Record<string, number> =>
      Object.fromEntries(aspects.map((aspect) => [aspect, 1]));
    return { pairs: 1, varied: once(varied), absent: once([...varying].filter((aspect) => !compared.has(aspect))) };
  }

  #drop(identity: string): void {
    const sample = this.#samples.get(identity);
    if (sample) this.#sampleBytes -= sizeOf(sample);
    this.#samples.delete(identity);
  }
}

function sizeOf({ answer }: Sample): number {
  return weightOf(answer.response) + (answer.text?.length ?? 0);
}

// A token that is new with each request, such as one against forgery, does not say who is asking.
const SHAPES_THE_ANSWER = /^(?:accept|host$|range$|if-)/;

function identityOf({ method, target, fields, body }: Request, scope: string): string {
  const shaping = fields.filter(
    ({ key }) => SHAPES_THE_ANSWER.test(key) || (isCredentialName(key) && !/[cx]srf/.test(key)),
  );
  const lines = shaping.map(({ key, value }) => `${key}:${value}`).sort();
  return createHash('sha1')
    .update([scope, method, target, ...lines, ''].join('\n'))
    .update(body)
    .digest('base64');
}
