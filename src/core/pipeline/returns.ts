import { randomBytes } from 'node:crypto';
import { COPY_ID, type Field, fieldValue, makeField, type Request } from '../http/message.ts';

/** Knows this process's own copies when they come back to it, by marks that no client can guess. */
export class Returns {
  readonly #listeners = new Map<string, () => void>();

  /** Gives the header for one output's copies. `onReturn` is called for the first that comes back. */
  watch(onReturn: () => void): Field {
    const id = randomBytes(12).toString('hex');
    this.#listeners.set(id, onReturn);
    return makeField(COPY_ID, id);
  }

  /** For a request that says it is a copy. */
  see(request: Request): void {
    const id = fieldValue(request, COPY_ID.toLowerCase()) ?? '';
    const onReturn = this.#listeners.get(id);
    this.#listeners.delete(id);
    onReturn?.();
  }
}
