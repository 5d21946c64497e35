import { mapInSlices } from '../../core/helpers/time.ts';
import { SECOND } from '../../core/limits.ts';
import { SharedBuffers } from '../../core/net/shared-buffers.ts';

/** What the set needs of a relay. */
interface Swept {
  sweep(now: number): void;
}

const SWEEP_MS = 2 * SECOND;

/** One server's open relays. They share buffers and one timer, since most connections are too short to be worth their own. */
export class RelaySet<Relay extends Swept = Swept> {
  readonly buffers: SharedBuffers = new SharedBuffers();
  readonly #open = new Set<Relay>();
  #sweeper: NodeJS.Timeout | undefined;
  #onEmpty: (() => void) | undefined;

  get open(): ReadonlySet<Relay> {
    return this.#open;
  }

  add(relay: Relay): void {
    this.#open.add(relay);
    this.#sweeper ??= setTimeout(() => void this.#sweep(), SWEEP_MS).unref();
  }

  delete(relay: Relay): void {
    this.#open.delete(relay);
    if (this.#open.size === 0) this.#onEmpty?.();
  }

  emptied(): Promise<void> {
    return new Promise((resolve) => {
      this.#onEmpty = resolve;
      if (this.#open.size === 0) resolve();
    });
  }

  async #sweep(): Promise<void> {
    const now = performance.now();
    await mapInSlices([...this.#open], (relay) => relay.sweep(now));
    this.#sweeper = this.#open.size > 0 ? this.#sweeper?.refresh() : undefined;
  }
}
