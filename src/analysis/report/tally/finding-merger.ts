import { KB, LIMITS } from '../../../core/limits.ts';
import { addCounts } from '../../../core/observe/latency.ts';
import { OTHER_PATHS, STATUS } from '../../diff/difference.ts';
import type { Evidence } from '../../verdict/evidence.ts';
import { addValuesOf, findingKey, reasonFor } from '../../verdict/stored-difference.ts';
import { capacityOf, spend } from './capacity.ts';
import { type FindingTally, hashesIn, hashOf, type RouteTally, signatureOf, type Tally } from './tally.ts';

// No finding has this hash, so nothing makes it noise.
const NEVER_NOISE = '?';
/** About what a further variant costs, besides its pending excuses. */
const VARIANT_CHARACTERS = 2 * KB;
/** Only so many variants of one path keep both answers in their example. */
const VARIANTS_WITH_ANSWERS = 2;

/** Adds findings to one route, within the limits. One that does not fit is settled: judged now, and kept under a coarser key. */
export class FindingMerger {
  readonly #total: Tally;
  readonly #route: RouteTally;
  readonly #evidence: Evidence;
  readonly #settlesAll: boolean;
  /** By the hash of each finding that was settled: the hashes that stand for it now. */
  readonly #settled = new Map<string, string[]>();
  /** How many variants each path has. Counted on need. */
  #variants: Map<string, number> | undefined;

  /** `settlesAll` is for a route that had no room of its own, and so will get no more evidence. */
  constructor(total: Tally, route: RouteTally, evidence: Evidence, settlesAll: boolean) {
    this.#total = total;
    this.#route = route;
    this.#evidence = evidence;
    this.#settlesAll = settlesAll;
  }

  add({ findings, signatures }: RouteTally): void {
    for (const finding of Object.values(findings)) {
      const isKnown = !this.#settlesAll && findingKey(finding) in this.#route.findings;
      this.#count(isKnown ? finding : this.#admit(finding));
    }
    this.#addSignatures(signatures);
  }

  /** Makes room for a new finding, and gives it in the form that it is kept in. */
  #admit(finding: FindingTally): FindingTally {
    const total = this.#total;
    this.#variants ??= countVariants(this.#route);
    const variants = this.#variants;
    const siblings = variants.get(pathKey(finding)) ?? 0;
    const hasRoom = total.findingCount < LIMITS.findings && variants.size < LIMITS.pathsPerRoute;
    // Coverage needs to know of each status that differs.
    const pathFits = siblings > 0 || hasRoom || finding.path === STATUS;
    const characters = JSON.stringify(finding.needs ?? '').length + VARIANT_CHARACTERS;
    const variantFits = siblings === 0 || (siblings < LIMITS.findingVariants && spend(total, characters));
    const kept = pathFits && variantFits && !this.#settlesAll ? finding : this.#settle(finding, pathFits);
    const count = variants.get(pathKey(kept)) ?? 0;
    if (count === 0) total.findingCount++;
    if (!(findingKey(kept) in this.#route.findings)) variants.set(pathKey(kept), count + 1);
    return kept;
  }

  #settle(finding: FindingTally, keepsItsPath: boolean): FindingTally {
    const excuse = reasonFor(finding, this.#evidence);
    const settled: FindingTally = {
      ...finding,
      excuse,
      variant: excuse ? undefined : (finding.statuses ?? 'settled'),
      needs: undefined,
      places: undefined,
      ...(!keepsItsPath && { kind: 'changed', path: OTHER_PATHS }),
    };
    this.#settled.set(hashOf(findingKey(finding)), excuse ? [] : [hashOf(findingKey(settled))]);
    return settled;
  }

  #count(finding: FindingTally): void {
    const { findings } = this.#route;
    const key = findingKey(finding);
    findings[key] ??= Object.assign({}, finding, {
      count: 0,
      repeats: undefined,
      example: undefined,
      values: undefined,
    });
    const own = findings[key];
    own.count += finding.count;
    addValuesOf(own, finding);
    if (finding.repeats) own.repeats = (own.repeats ?? 0) + finding.repeats;
    const { example } = finding;
    const variants = this.#variants?.get(pathKey(finding)) ?? 0;
    const keepsAnswers = this.#total.findingCount <= LIMITS.sideBySideExamples && variants <= VARIANTS_WITH_ANSWERS;
    own.example ??= example && { ...example, answers: keepsAnswers ? example.answers : undefined };
  }

  #addSignatures(more: RouteTally['signatures']): void {
    const { signatures } = this.#route;
    const fits = capacityOf(signatures, LIMITS.signaturesPerRoute);
    let noise: ReadonlySet<string> | undefined;
    for (const [written, count] of Object.entries(more)) {
      let signature = this.#withSettledHashes(written);
      if (!(signature in signatures) && !(fits(signature) && spend(this.#total, signature.length))) {
        noise ??= this.#noiseHashes();
        signature = hashesIn(signature).every((hash) => noise?.has(hash)) ? '' : signatureOf([NEVER_NOISE]);
      }
      if (signature !== '') addCounts(signatures, { [signature]: count });
    }
  }

  #withSettledHashes(signature: string): string {
    if (this.#settled.size === 0) return signature;
    return signatureOf(hashesIn(signature).flatMap((hash) => this.#settled.get(hash) ?? hash));
  }

  #noiseHashes(): Set<string> {
    const noise = Object.entries(this.#route.findings).filter(([, finding]) => reasonFor(finding, this.#evidence));
    return new Set(noise.map(([key]) => hashOf(key)));
  }
}

function pathKey({ kind, path }: FindingTally): string {
  return kind + path;
}

function countVariants({ findings }: RouteTally): Map<string, number> {
  const counts = new Map<string, number>();
  for (const key of Object.values(findings).map(pathKey)) counts.set(key, (counts.get(key) ?? 0) + 1);
  return counts;
}
