/** Runs only while the mirror has a copy to answer. Live copies wait by it, so a delay of ours never costs them their order. */
export class MirrorClock {
  #stoppedAtMs = 0;
  #runningSince: number | undefined;

  get ms(): number {
    return this.#stoppedAtMs + (this.#runningSince === undefined ? 0 : performance.now() - this.#runningSince);
  }

  set(isRunning: boolean): void {
    this.#stoppedAtMs = this.ms;
    this.#runningSince = isRunning ? performance.now() : undefined;
  }
}
