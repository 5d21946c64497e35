import { messageOf } from '../../errors.ts';
import { COPY_MARK, type Field, makeField, withField } from '../../http/message.ts';
import { requestHead } from '../../http/serialize.ts';
import { LIMITS } from '../../limits.ts';
import type { HostPort } from '../../net/address.ts';
import { type HttpAddress, originOf, prefixed } from '../../net/address.ts';
import { type Connect, connector } from '../../net/connect.ts';
import { type Counters, countAnswer, LOSSES, type Loss } from '../../observe/counters.ts';
import type { Log } from '../../observe/log.ts';
import type { Answer, Copy, Output } from '../../pipeline/output.ts';
import type { BodyRetention } from './connection.ts';
import { Pool, type PoolOptions } from './pool.ts';
import { type Hop, nextHop } from './redirect.ts';

export interface HttpOutputOptions extends Omit<PoolOptions, 'connect'> {
  readonly address: HttpAddress;
  readonly skipVerify: boolean;
  /** The only way to a mirror that is isolated. */
  readonly connectInside?: Connect | undefined;
  readonly redirects: number;
  /** A redirect to such an address would bring the copy to the app. */
  readonly leadsBack: (peer: HostPort) => boolean;
  /** Set when `onResult` needs the responses' bodies. */
  readonly retention: BodyRetention | undefined;
  /** Gets the answer to each copy that was tried, or the reason that there was none. */
  readonly onResult: ((copy: Copy, result: Answer | Loss) => void) | undefined;
  readonly counters: Counters;
  readonly log: Log;
}

const CONNECTIONS_PER_REDIRECT_HOST = 4;

/** Sends copies to an HTTP server. */
export class HttpOutput implements Output {
  readonly address: HttpAddress;
  readonly #options: HttpOutputOptions;
  readonly #authorization: Field | undefined;
  readonly #pool: Pool;
  readonly #redirectPools = new Map<string, Pool>();

  constructor(options: HttpOutputOptions) {
    const { address } = options;
    this.#options = options;
    this.address = address;
    this.#authorization = address.authorization ? makeField('Authorization', address.authorization) : undefined;
    this.#pool = new Pool({ ...options, connect: options.connectInside ?? connector(address, options.skipVerify) });
  }

  send(copy: Copy): void {
    const { address, redirects } = this.#options;
    let request = withField(copy.exchange.request, COPY_MARK);
    if (this.#authorization) request = withField(request, this.#authorization);
    if (address.prefix) request = { ...request, target: prefixed(address, request.target) };
    this.#call(this.#pool, copy, { address, request }, redirects);
  }

  flushNow(): void {
    this.#pool.flushNow();
  }

  close(): void {
    for (const pool of [this.#pool, ...this.#redirectPools.values()]) pool.close();
  }

  #call(pool: Pool, copy: Copy, hop: Hop, redirectsLeft: number): void {
    const { request } = hop;
    pool.send({
      method: request.method,
      head: requestHead(request),
      body: request.body,
      retention: this.#options.retention,
      copy,
      answered: (answer) => {
        const next = redirectsLeft > 0 ? nextHop(hop, answer.response) : undefined;
        const nextPool = next && this.#poolFor(next.address);
        if (next && nextPool) this.#call(nextPool, copy, next, redirectsLeft - 1);
        else this.#answered(copy, answer);
      },
      failed: (loss, error) => this.#failed(copy, loss, error),
    });
  }

  #answered(copy: Copy, answer: Answer): void {
    countAnswer(this.#options.counters, answer.response.status, answer.ms);
    this.#options.onResult?.(copy, answer);
    copy.end();
  }

  #failed(copy: Copy, loss: Loss, error: unknown): void {
    const { counters, log, onResult } = this.#options;
    if (loss.startsWith('failed')) {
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
      const connect = connector(address, this.#options.skipVerify);
      this.#redirectPools.set(
        origin,
        new Pool({ ...this.#options, connect, waitsForTarget: false, maxConnections: CONNECTIONS_PER_REDIRECT_HOST }),
      );
    }
    return this.#redirectPools.get(origin);
  }
}
