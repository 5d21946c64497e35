import { readsAsWord } from './id-readings.ts';
import type { Ids } from './ids.ts';
import { areFarApart } from './ids.ts';
import type { Pair } from './pairs.ts';
import type { ScopedId } from './scopes.ts';

export interface Write {
  /** When the write began whose answer this is, or whose redirect led here. */
  readonly writeStart: number | undefined;
  /** The ids that the app's answer is the first to show. */
  readonly made: readonly ScopedId[];
  /** The record that it asks to delete. */
  readonly deletes: ScopedId | undefined;
}

/** An id that an answer offered, and that a request has now used. */
export interface UsedId {
  readonly scope: string | undefined;
  readonly app: string;
  readonly pair: Pair;
}

/**
 * The writes that the mirror has yet to answer. Records that are made at the same time can swap numbers or slugs, so
 * until then one that both sides show may stand for two records.
 */
export class OpenWrites {
  readonly #creating = new Set<Write>();
  /** Those that use offered ids or delete a record, once they have been sent. */
  readonly #sent = new Map<Write, readonly UsedId[]>();
  readonly #ids: Ids;

  constructor(ids: Ids) {
    this.#ids = ids;
  }

  add(write: Write): void {
    if (write.made.length > 0) this.#creating.add(write);
  }

  noteSent(write: Write, usedIds: readonly UsedId[]): void {
    if (usedIds.length > 0 || write.deletes) this.#sent.set(write, usedIds);
  }

  delete(write: Write): void {
    this.#creating.delete(write);
    this.#sent.delete(write);
  }

  /** True when the mirror may have given this number or slug to the record that one of them makes. */
  mayHaveTaken({ scope, id }: ScopedId): boolean {
    const isSlug = readsAsWord(id);
    if (!isSlug && /\D/.test(id)) return false;
    for (const { writeStart = 0, made } of this.#creating) {
      const mayBeItsId = made.some((own) => own.scope === scope && (isSlug || !areFarApart(own.id, id)));
      if (mayBeItsId && !this.#ids.wasSeenBefore(scope, id, writeStart)) return true;
    }
    return false;
  }

  /** True when one of them deletes the mirror's record with this id, which may then be free already. */
  isDeleting(scope: string, mirror: string): boolean {
    for (const { deletes } of this.#sent.keys())
      if (deletes?.scope === scope && this.#ids.mirrorOf(scope, deletes.id) === mirror) return true;
    return false;
  }

  /** True when one of them sends this id for a new one of the app's, as when it saves a draft. */
  isSending({ scope, id }: ScopedId): boolean {
    const isIt = (used: UsedId): boolean =>
      used.scope === scope && used.pair.mirror === id && used.pair.firstShownBy !== 'earlier';
    for (const usedIds of this.#sent.values()) if (usedIds.some(isIt)) return true;
    return false;
  }
}
