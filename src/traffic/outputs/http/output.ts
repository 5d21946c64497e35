import { messageOf } from '../../../core/errors.ts';
import { COPY_MARK, type Field, fieldValue, makeField, type Request, withField } from '../../../core/http/message.ts';
import { requestHead } from '../../../core/http/serialize.ts';
import { LIMITS } from '../../../core/limits.ts';
import { type HostPort, type HttpAddress, isHostOf, originOf, prefixed } from '../../../core/net/address.ts';
import { type Connect, connector } from '../../../core/net/connect.ts';
import { type Counters, countAnswer, LOSSES, type Loss } from '../../../core/observe/counters.ts';
import type { Log } from '../../../core/observe/log.ts';
import type { Answer, Copy, Output } from '../../../core/pipeline/output.ts';
import type { Returns } from '../../../core/pipeline/returns.ts';
import type { BodyRetention } from './connection.ts';
import { Pool, type PoolOptions } from './pool.ts';
import { type Hop, nextHop } from './redirect.ts';

export interface HttpOutputOptions extends Omit<PoolOptions, 'connect'> {
  readonly address: HttpAddress;
  readonly skipVerify: boolean;
  /** The only way to a mirror that is isolated. */
  readonly connectInside?: Connect | undefined;
  readonly redirects: number;
  /** A request that took the app long gets longer than `timeoutMs`. */
  readonly waitsLikeTheApp: boolean;
  /** A redirect to such an address would bring the copy to the app. */
  readonly leadsBack: (peer: HostPort) => boolean;
  readonly returns: Returns | undefined;
  /** A recording may well be played to the host that it was made at. */
  readonly isRecorded: boolean;
  /** Set when `onResult` needs the responses' bodies. */
  readonly retention: BodyRetention | undefined;
  /** Gets the answer to each copy that was tried, or the reason that there was none. */
  readonly onResult: ((copy: Copy, result: Answer | Loss) => void) | undefined;
  readonly counters: Counters;
  readonly log: Log;
}

const CONNECTIONS_PER_REDIRECT_HOST = 4;
const TIMES_THE_APPS_TIME = 3;

/** Sends copies to an HTTP server. */
export class HttpOutput implements Output {
  readonly address: HttpAddress;
  readonly #options: HttpOutputOptions;
  readonly #authorization: Field | undefined;
  readonly #pool: Pool;
  readonly #redirectPools = new Map<string, Pool>();
  /** The headers that say it is a copy, and whose. */
  readonly #marks: readonly Field[];
  #leadsToApp = false;

  constructor(options: HttpOutputOptions) {
    const { address } = options;
    this.#options = options;
    this.address = address;
    this.#authorization = address.authorization ? makeField('Authorization', address.authorization) : undefined;
    this.#marks = options.returns ? [COPY_MARK, options.returns.watch(() => this.#closeLoop())] : [COPY_MARK];
    this.#pool = new Pool({
      ...options,
      connect: options.connectInside ?? connector(address, options.skipVerify, options.timeoutMs),
    });
  }

  send(copy: Copy): void {
    const { address, redirects, isRecorded } = this.#options;
    if (this.#leadsToApp) return copy.end('dropped_down');
    if (!isRecorded && isHostOf(address, fieldValue(copy.original.request, 'host'))) return this.#skipOwn(copy);
    let request = withMarks(copy.exchange.request, this.#marks);
    if (this.#authorization) request = withField(request, this.#authorization);
    if (address.prefix) request = { ...request, target: prefixed(address, request.target) };
    this.#options.counters.atMirror++;
    this.#request(this.#pool, copy, { address, request }, redirects);
  }

  flushNow(): void {
    this.#pool.flushNow();
  }

  close(): void {
    for (const pool of [this.#pool, ...this.#redirectPools.values()]) pool.close();
  }

  #skipOwn(copy: Copy): void {
    const { counters, log } = this.#options;
    const message = 'requests that were sent to this very address are not copied, since it has had them already';
    log.once(`${counters.output} own`, 'note', { output: counters.output, message });
    copy.end('skipped_own');
  }

  #closeLoop(): void {
    const { counters, log } = this.#options;
    const message =
      'one of its copies came back to this app, so it gets no more. Give it an address that leads elsewhere';
    log.event('output-closed', { output: counters.output, message });
    this.#leadsToApp = true;
    this.close();
  }

  #request(pool: Pool, copy: Copy, hop: Hop, redirectsLeft: number): void {
    const { request } = hop;
    pool.send({
      method: request.method,
      head: requestHead(request),
      body: request.body,
      retention: this.#options.retention,
      leastTimeoutMs: this.#options.waitsLikeTheApp ? timeFor(copy) : 0,
      copy,
      answered: (answer) => {
        const next = redirectsLeft > 0 ? nextHop(hop, answer.response) : undefined;
        const nextPool = next && this.#poolFor(next.address);
        if (next && nextPool) this.#request(nextPool, copy, next, redirectsLeft - 1);
        else this.#answered(copy, answer);
      },
      failed: (loss, error) => this.#failed(copy, loss, error),
    });
  }

  #answered(copy: Copy, answer: Answer): void {
    const { counters, onResult } = this.#options;
    counters.atMirror--;
    counters.isDown = false;
    countAnswer(counters, answer.response.status, answer.ms);
    onResult?.(copy, answer);
    copy.end();
  }

  #failed(copy: Copy, loss: Loss, error: unknown): void {
    const { counters, log, onResult } = this.#options;
    counters.atMirror--;
    if (loss.startsWith('failed')) {
      counters.isDown = loss === 'failed_unreachable';
      const { output } = counters;
      log.once(`${output} ${loss}`, 'copy-failed', {
        output,
        reason: LOSSES[loss],
        error: error ? messageOf(error) : undefined,
      });
      onResult?.(copy, loss);
    }
    copy.end(loss);
  }

  #poolFor(address: HttpAddress): Pool | undefined {
    const origin = originOf(address);
    if (origin === originOf(this.#options.address)) return this.#pool;
    // To follow an isolated mirror's redirect would be to call out on its behalf.
    if (this.#options.connectInside || this.#options.leadsBack(address)) return undefined;
    if (!this.#redirectPools.has(origin) && this.#redirectPools.size < LIMITS.redirectHosts) {
      const connect = connector(address, this.#options.skipVerify, this.#options.timeoutMs);
      this.#redirectPools.set(
        origin,
        new Pool({ ...this.#options, connect, waitsForTarget: false, maxConnections: CONNECTIONS_PER_REDIRECT_HOST }),
      );
    }
    return this.#redirectPools.get(origin);
  }
}

/** In one pass, and with no spread, since this is done for every copy. */
function withMarks({ method, target, version, fields, body }: Request, marks: readonly Field[]): Request {
  const marked = fields.filter(({ key }) => key !== COPY_MARK.key && key !== marks[1]?.key);
  marked.push(...marks);
  return { method, target, version, fields: marked, body };
}

function timeFor({ original }: Copy): number {
  return Math.min(TIMES_THE_APPS_TIME * (original.latencyMs ?? 0), LIMITS.comparedTimeoutMs);
}
