import { fnv1a } from '../helpers/fnv.ts';
import { fieldValue, isSafeMethod, type Request } from '../http/message.ts';
import { splitTarget } from '../http/query.ts';
import { LIMITS } from '../limits.ts';

const BUCKETS = 2 ** 15;
const READ_CHARACTERS = 512;
const CLIENT_HEADERS = /^(?:authorization|cookie|x-api-key)$/;

/**
 * Counts writes by client and by path, also those that no output gets. Two reads with the same count had no write
 * between them from the same client or to an overlapping path. A collision only loses a chance to learn.
 */
export class WriteLog {
  readonly #counts = new Uint32Array(BUCKETS);
  readonly #reads = new WeakMap<Request, number>();

  see(request: Request): void {
    const path = splitTarget(request.target.slice(0, LIMITS.pathCharacters)).path.replace(/(?:\.\w+|\/)$/, '');
    const above = Array.from(path.matchAll(/(?<=.)\//g), ({ index }) => path.slice(0, index));
    const client = `by ${clientOf(request)}`;
    const isRead = isSafeMethod(request.method);
    const names = isRead
      ? [client, `under ${path}`, ...above.map((prefix) => `at ${prefix}`)]
      : [client, `at ${path}`, ...[path, ...above].map((prefix) => `under ${prefix}`)];
    let count = 0;
    for (const name of names) {
      const bucket = fnv1a(name) % BUCKETS;
      if (isRead) count += this.#counts[bucket] as number;
      else this.#counts[bucket] = (this.#counts[bucket] as number) + 1;
    }
    if (isRead) this.#reads.set(request, count);
  }

  countAt(read: Request): number | undefined {
    return this.#reads.get(read);
  }
}

/** By its credentials, or else by its address. */
function clientOf(request: Request): string | undefined {
  const credentials = request.fields.filter(({ key }) => CLIENT_HEADERS.test(key)).slice(0, 3);
  const joined = credentials.map(({ value }) => value.slice(0, READ_CHARACTERS)).join();
  return joined || fieldValue(request, 'x-forwarded-for')?.slice(0, READ_CHARACTERS);
}
