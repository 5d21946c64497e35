import { LIMITS } from '../../core/limits.ts';
import type { Dispute } from './dispute.ts';
import { type Fact, factKey, type Observed } from './evidence.ts';
import { mergeObservations, type Observation, observe, type Watched } from './observation.ts';
import type { PlaceKeys } from './place-keys.ts';
import { addSorts, type Sort } from './sort.ts';
import type { VariationTracker } from './variation-tracker.ts';

type Outcome = 'mirror odd' | 'baseline odd' | 'nobody';

/** Gathers what one exchange shows. A fact counts once for an exchange, however many items of a list show it. */
export class ExchangeEvidence {
  readonly route: Required<Observed> = { facts: {}, sorts: {} };
  readonly allRoutes: Required<Observed> = { facts: {}, sorts: {} };
  /** Beside a baseline. They hold parts of the answers, and so must not outlive the exchange. */
  readonly disputes: Dispute[] = [];
  /** By the general key: the items that have keys of their own, and those that have varied. */
  readonly #items = new Map<string, Set<string>>();
  readonly #variedItems = new Map<string, Set<string>>();
  /** By the key that they are watched under. */
  readonly #observations = new Map<string, Observation & { readonly general: string }>();
  #size = 0;

  note(fact: Fact, key: string | undefined, observed: Required<Observed> = this.route): void {
    if (key !== undefined && this.#fits(factKey(fact, key), observed.facts)) observed.facts[factKey(fact, key)] = 1;
  }

  /** For the facts that count once for each item. */
  count(fact: Fact, key: string, times = 1): void {
    const { facts } = this.route;
    const own = factKey(fact, key);
    if (times > 0 && this.#fits(own, facts)) facts[own] = (facts[own] ?? 0) + times;
  }

  /** Unless this exchange has counted as many already. */
  countOnce(fact: Fact, key: string, times: number): void {
    this.count(fact, key, times - (this.route.facts[factKey(fact, key)] ?? 0));
  }

  noteDispute(dispute: Dispute): void {
    if (this.disputes.length < LIMITS.heldDifferences) this.disputes.push(dispute);
  }

  /** The item's own key. Only the first few items of a list get one. */
  itemKey({ general, specific }: PlaceKeys): string | undefined {
    if (specific === general) return undefined;
    const items = this.#items.get(general) ?? new Set();
    if (items.size < LIMITS.learnedItems) this.#items.set(general, items.add(specific));
    return items.has(specific) ? specific : undefined;
  }

  /** Values that cannot agree by chance need `isCoarse` evidence only: that their place varies. */
  noteOutcome(outcome: Outcome, keys: PlaceKeys, isCoarse = false): void {
    const { general, specific, shared } = keys;
    this.note(outcome, general);
    if (isCoarse) return;
    this.note(outcome, this.itemKey(keys));
    this.note(outcome, shared, this.allRoutes);
    if (outcome === 'mirror odd') return;
    const varied = (this.#variedItems.get(general) ?? new Set()).add(specific);
    this.#variedItems.set(general, varied);
    const agreesByChance = factKey('baseline odd', general) in this.route.facts;
    if (varied.size >= (agreesByChance ? 2 : LIMITS.learnedItems)) this.note('many items', general);
  }

  /** For what the old version gave. */
  noteSort({ general, shared }: Pick<PlaceKeys, 'general' | 'shared'>, sort: Sort): void {
    const add = ({ sorts }: Required<Observed>, key: string): void => {
      if (this.#fits(key, sorts)) sorts[key] = addSorts(sorts[key], sort);
    };
    add(this.route, general);
    if (shared !== undefined) add(this.allRoutes, shared);
  }

  watch(keys: PlaceKeys, old: string, mirror: string, as: Watched): void {
    const { general } = keys;
    if (as === 'timing') this.note('timed', general);
    const key = this.itemKey(keys) ?? general;
    const known = this.#observations.get(key);
    if (!known && this.#observations.size >= LIMITS.placesPerRoute) return;
    const seen = observe(old, mirror, as);
    this.#observations.set(key, { general, ...(known ? mergeObservations(known, seen) : seen) });
  }

  /** Adds what the watched places show against earlier exchanges. */
  track(tracker: VariationTracker, route: string, identity: () => string): void {
    const { facts } = this.route;
    for (const [key, observation] of this.#observations) {
      for (const [fact, count] of tracker.see(route + key, identity(), observation)) {
        const own = factKey(fact, observation.general);
        if (count !== 0) facts[own] = (facts[own] ?? 0) + count;
      }
    }
  }

  #fits(key: string, table: object): boolean {
    return key in table || ++this.#size <= LIMITS.placesPerRoute;
  }
}
