import { cacheOf } from '../../../core/helpers/cache.ts';
import { detached } from '../../../core/helpers/text.ts';
import { LIMITS } from '../../../core/limits.ts';
import { inClone } from '../digests.ts';
import { newPairLists, PairIndex, type PairLists } from './pair-index.ts';
import { type IdMatch, type IdPair, NEVER, newRow, PROOFS, type RecordRow, type RecordState } from './row.ts';
import { idKey } from './scopes.ts';

/** What the records of all clones are stored in, so that one limit holds for them all. */
export class RecordStore {
  readonly rows = cacheOf<number, RecordRow>(LIMITS.observedIds);
  /** By the key of the mirror's id. */
  readonly claims = cacheOf<number, IdPair>(LIMITS.pairedIds);
  readonly lists: PairLists;
  /** How many clones each lap has. */
  readonly clones: number;

  constructor(isBaseline: boolean, clones = 1) {
    this.lists = newPairLists(isBaseline);
    this.clones = clones;
  }
}

/**
 * The table of records, as the clones of one number see it. A row only gathers evidence, and its state is worked out
 * when it is asked for. So the order of the mirror's answers does not matter.
 */
export class Records {
  readonly index: PairIndex;
  readonly #store: RecordStore;
  readonly #clone: number;

  constructor(store: RecordStore, clone = 0) {
    this.index = new PairIndex(store.lists, clone, (pair) => this.#holds(pair));
    this.#store = store;
    this.#clone = clone;
  }

  /** The mirror holds other clones' records too, which look just like this one's. */
  get hasSiblings(): boolean {
    return this.#clone > 0 || this.#store.clones > 1;
  }

  /** Those of the lap's first clone, and for that one those of the very first. */
  earlier(): Records | undefined {
    const inLap = this.#clone % this.#store.clones;
    return this.#clone === 0 ? undefined : new Records(this.#store, inLap > 0 ? this.#clone - inLap : 0);
  }

  /** A paired row lives on in the index, so that a flood of listed ids cannot push it out. */
  find(scope: string, id: string, key: number = idKey(scope, id)): RecordRow | undefined {
    const indexed = this.index.pairsOf(id).find((pair) => pair.scope === scope);
    return indexed?.row ?? this.#store.rows.get(inClone(key, this.#clone));
  }

  rowOf(scope: string, id: string, key: number = idKey(scope, id)): RecordRow {
    const known = this.find(scope, id, key);
    if (known) return known;
    const row = newRow(key);
    this.#store.rows.set(inClone(key, this.#clone), row);
    return row;
  }

  stateOf(row: RecordRow | undefined): RecordState {
    if (!row) return 'seen';
    if (row.deletedAt !== undefined) return 'deleted';
    if (row.pair?.proof === 'result') return 'paired';
    if (row.alikeAt !== undefined && !this.#claimOn(row.key, row.alikeAt)) return 'same';
    if (row.pair?.proof === 'write') return 'paired';
    return row.isOffered ? 'offered' : 'seen';
  }

  /** The mirror's id of a record that is paired, or was until its deletion. */
  mirrorOf(row: RecordRow | undefined): string | undefined {
    return row?.pair && this.#holds(row.pair) ? row.pair.mirror : undefined;
  }

  /** Only what had ended before `time` counts. */
  isSame(scope: string, id: string, time: number = NEVER): boolean {
    const row = this.find(scope, id);
    return (row?.alikeAt ?? NEVER) < time && this.stateOf(row) === 'same';
  }

  /** True when the mirror's id is known to be another record's than the app's id is. */
  isTaken(scope: string, app: string, mirror: string, time: number = NEVER): boolean {
    const claim = this.#claimOn(idKey(scope, mirror), NEVER);
    if (claim) return claim.row !== this.find(scope, app);
    return this.isSame(scope, mirror, time) && !this.find(scope, mirror)?.isReleased;
  }

  /** A replay reads the app's side ahead, so what is known is asked for by its time. */
  wasSeenBefore(scope: string, id: string, time: number): boolean {
    return (this.find(scope, id)?.seenAt ?? NEVER) < time;
  }

  pair(match: IdMatch): void {
    const row = this.rowOf(match.scope, match.app);
    if (!outranks(match, row)) return;
    if (row.pair?.claimsUntil === NEVER) row.pair.claimsUntil = 0;
    const texts = { scope: detached(match.scope), app: detached(match.app), mirror: detached(match.mirror) };
    row.pair = { at: match.at, proof: match.proof, offer: match.offer, row, claimsUntil: NEVER, ...texts };
    row.deletedAt = undefined;
    row.isReleased = false;
    this.#store.claims.set(idKey(match.scope, match.mirror), row.pair);
    this.index.add(row.pair);
  }

  /** Both sides have shown this id, in an exchange from `start` to `end`. */
  noteAlike(row: RecordRow, start: number, end: number): void {
    // An exchange that overlapped a deletion may have shown the deleted record, on either side.
    const isGivenAgain = row.deletedAt !== undefined && (row.deletedAt <= start || row.pair !== undefined);
    if (this.#claimOn(row.key, isGivenAgain ? end : start)) return;
    if (isGivenAgain) Object.assign(row, { deletedAt: undefined, pair: undefined, isReleased: false });
    if (this.stateOf(row) !== 'same') row.alikeAt = end;
  }

  /** A write has given this id on both sides, so the mirror's deleted record has lost it, whenever the app's deletion ended. */
  freeId({ key }: RecordRow): void {
    const claim = this.#store.claims.get(key);
    if (claim && claim.claimsUntil !== NEVER) claim.claimsUntil = 0;
  }

  /** For when its deletion is sent, since the mirror may give its id again before it answers. */
  endClaim(row: RecordRow, end: number): void {
    row.isReleased = true;
    if (row.pair) row.pair.claimsUntil = end;
  }

  noteDeleted(row: RecordRow, end: number): void {
    this.endClaim(row, end);
    if (this.mirrorOf(row) === undefined) row.pair = undefined;
    row.deletedAt = end;
    row.alikeAt = undefined;
  }

  #holds(pair: IdPair): boolean {
    return pair.row.pair === pair && pair.proof !== 'offer' && this.stateOf(pair.row) !== 'same';
  }

  /** The pair that has had this id of the mirror's at any time since `since`. */
  #claimOn(key: number, since: number): IdPair | undefined {
    const claim = this.#store.claims.get(key);
    if (!claim || claim.claimsUntil < since) return undefined;
    // A page's random pick, which has since proved to be the same on both sides, claims nothing.
    const { row, proof } = claim;
    const isRefuted = proof !== 'result' && row.alikeAt !== undefined && !this.#store.claims.has(row.key);
    return isRefuted ? undefined : claim;
  }
}

function outranks({ proof }: IdMatch, { pair, deletedAt }: RecordRow): boolean {
  return !pair || deletedAt !== undefined || PROOFS.indexOf(proof) > PROOFS.indexOf(pair.proof);
}
