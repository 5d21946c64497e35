import { setTimeout as delay } from 'node:timers/promises';

const PATIENCE_MS = 30_000;

/** Something that changes. `until` looks again at each change, and explains itself if it waits in vain. */
export class Changes {
  #waiters = new Set();

  notify = () => {
    for (const look of this.#waiters) look();
  };

  until(isSo, explain) {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => reject(new Error(`gave up waiting: ${explain()}`)), PATIENCE_MS);
      const look = () => {
        const result = isSo();
        if (!result) return;
        clearTimeout(timer);
        this.#waiters.delete(look);
        resolve(result);
      };
      this.#waiters.add(look);
      look();
    });
  }
}

/** For what gives no event, such as a port that opens or another process's state. */
export async function eventually(isSo) {
  for (const end = Date.now() + PATIENCE_MS; Date.now() < end; await delay(20)) {
    const result = await isSo();
    if (result) return result;
  }
  throw new Error(`gave up waiting for ${isSo}`);
}
