/** Lets async code wait for a condition that the hot path changes, at no cost while nobody waits. */
export class Waiters {
  #waiting: { isMet: () => boolean; resolve: () => void }[] = [];

  /** Undefined when the condition holds already. */
  until(isMet: () => boolean): Promise<void> | undefined {
    return isMet() ? undefined : new Promise((resolve) => this.#waiting.push({ isMet, resolve }));
  }

  recheck(): void {
    if (this.#waiting.length === 0) return;
    this.#waiting = this.#waiting.filter(({ isMet, resolve }) => {
      if (!isMet()) return true;
      resolve();
      return false;
    });
  }
}
