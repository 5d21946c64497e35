import { LIMITS } from '../../core/limits.ts';
import { REDACTED } from '../../core/rules/names.ts';
import { type Difference, OTHER_PATHS, type Place } from '../diff/difference.ts';
import { COOKIES_LOCATION } from '../diff/responses/headers.ts';
import type { Change } from '../diff/words/change.ts';
import { differInEscapes, wordChanges } from '../diff/words/changes.ts';
import { Agreements } from './agreements.ts';
import { NO_EVIDENCE, type PendingExcuse } from './evidence.ts';
import type { ExchangeContext } from './exchange-context.ts';
import { ExchangeEvidence } from './exchange-evidence.ts';
import type { Ignores } from './ignore.ts';
import { ListChanges } from './list-changes.ts';
import { isPresumedNoise } from './pending.ts';
import type { Reason } from './reason.ts';
import { FINDING, type Judgement, type JudgingMethod, type Ruling, type WordRuling } from './ruling.ts';
import { addValuesOf, findingKey, reasonFor, type StoredDifference, toStored } from './stored-difference.ts';
import type { ThirdWitness } from './third-witness.ts';
import { WithBaseline } from './with-baseline.ts';
import { WithoutBaseline } from './without-baseline.ts';

export interface Judged extends Judgement {
  readonly difference: Difference;
  readonly stored: StoredDifference;
}

export interface JudgeOptions {
  readonly context: ExchangeContext;
  readonly identity: () => string;
  /** Given where the old side is a baseline, and there is a third answer. */
  readonly third: ThirdWitness | undefined;
  readonly ignores: Ignores;
}

/** Judges each difference of one exchange. Of those that are alike, it keeps the first. */
export class Judge {
  readonly judged = new Map<string, Judged>();
  readonly evidence = new ExchangeEvidence();
  /** The words and values that are noise, of all differences. */
  readonly excused: Pick<Difference, 'old' | 'copy'>[] = [];
  readonly #options: JudgeOptions;
  readonly #lists = new ListChanges();
  readonly #twoWitnesses: WithoutBaseline;
  readonly #method: JudgingMethod;
  /** The differences that can be judged only when their whole list has been seen. */
  readonly #waiting: Difference[] = [];

  constructor(options: JudgeOptions) {
    const { context, identity, third, ignores } = options;
    const { evidence } = this;
    const twoWitnesses = new WithoutBaseline(context, evidence, this.#lists, identity);
    const strip = (value: string): string => ignores.strip(value);
    this.#options = options;
    this.#twoWitnesses = twoWitnesses;
    const agreements = third && new Agreements({ third, lists: this.#lists, evidence, hosts: context.hosts, strip });
    this.#method = agreements ? new WithBaseline({ context, evidence, agreements, twoWitnesses }) : twoWitnesses;
  }

  readonly agree = (place: Place, value: string): void => this.#twoWitnesses.noteAgreement(place, value);

  readonly differ = (difference: Difference): void => {
    this.#lists.add(difference);
    const isInList = difference.list !== undefined || (this.#options.third && difference.place.replaced);
    if (!isInList || this.#waiting.length >= LIMITS.heldDifferences) return this.#keep(difference);
    this.#waiting.push(difference);
  };

  /** For after the last difference. */
  finish(): void {
    for (const difference of this.#waiting.splice(0)) this.#keep(difference);
  }

  /** True while nothing has been found that would stand without more evidence. */
  get isAllNoise(): boolean {
    return [...this.judged.values()].every(({ reason, pending }) => reason ?? pending?.every(isPresumedNoise));
  }

  #keep(difference: Difference): void {
    let judgement = this.#judge(difference);
    let stored = toStored(difference, judgement);
    if (this.excused.length < LIMITS.excusedWords)
      this.excused.push(...(judgement.excused ?? (judgement.reason ? [difference] : [])));
    if (this.judged.size >= LIMITS.pathsPerRoute * 2 && !this.judged.has(findingKey(stored))) {
      // Past the limit nothing more can be learned, but an excuse that needs no learning still holds.
      judgement = { reason: reasonFor(stored, NO_EVIDENCE) };
      stored = toStored(
        { ...difference, kind: 'changed', place: { ...difference.place, path: OTHER_PATHS } },
        judgement,
      );
    }
    const key = findingKey(stored);
    const known = this.judged.get(key)?.stored;
    if (known) addValuesOf(known, stored);
    else this.judged.set(key, { difference, stored, ...judgement });
  }

  #judge(difference: Difference): Judgement {
    const { ignores } = this.#options;
    const { place, old, copy, values } = difference;
    if (ignores.covers(place) || this.#isRedacted(difference)) return { reason: 'ignored' };
    if (difference.isBuilt) return { reason: 'build' };
    if (difference.isSortedById && !this.#options.third?.unsorted.has(difference.list?.location))
      return { reason: 'paired' };
    if (values) return this.#judgeValue(difference, values);
    const isLone = (old === undefined || copy === undefined) && place.within !== 'whole';
    if (isLone && ignores.isAllText(old ?? copy ?? '')) return { reason: 'ignored' };
    return judgementOf(this.#method.judgeStructure(difference));
  }

  #judgeValue(difference: Difference, written: readonly [string, string]): Judgement {
    const { ignores, context } = this.#options;
    const values = [ignores.strip(written[0]), ignores.strip(written[1])] as const;
    const hasIgnoredText = values[0] !== written[0] || values[1] !== written[1];
    if (hasIgnoredText && values[0].trim() === values[1].trim()) return { reason: 'ignored' };
    const all = wordChanges(...values, context.hosts);
    if (all.length === 0 || differInEscapes(...values, all)) return {};
    const changes = all.filter((change) => !this.#isRedactedWord(change));
    return changes.length === 0 ? { reason: 'ignored' } : combine(this.#method.judgeWords(difference, values, changes));
  }

  #isRedacted({ place, old: app, copy }: Difference): boolean {
    if (this.#options.context.areCookiesRedacted && place.location.startsWith(COOKIES_LOCATION)) return true;
    if (app === undefined || copy === undefined) return false;
    if ([app, copy].some((shown) => shown === REDACTED || shown === `"${REDACTED}"`)) return true;
    for (let at: Place | undefined = place; at; at = at.outer?.place)
      if (this.#options.context.isRedacted(at.within === 'json' ? at.path : at.name)) return true;
    return false;
  }

  #isRedactedWord({ old, copy, before }: Change): boolean {
    const parameter = /([\w-]+)=$/.exec(before)?.[1] ?? '';
    return old === REDACTED || copy === REDACTED || this.#options.context.isRedacted(parameter);
  }
}

function judgementOf(ruling: Ruling): Judgement {
  return typeof ruling === 'object' ? { pending: [ruling] } : { reason: ruling };
}

/** A value is noise when each of its changed words is. */
function combine(rulings: readonly WordRuling[]): Judgement {
  const findings = rulings.filter(({ ruling }) => ruling === FINDING).map(({ change }) => change);
  const open = rulings.flatMap(({ change, ruling }) => (typeof ruling === 'object' ? { change, ruling } : []));
  const doubtful = open.filter(({ ruling }) => !isPresumedNoise(ruling));
  const presumed = open.filter(({ ruling }) => isPresumedNoise(ruling));
  const suspects = [...findings, ...doubtful.map(({ change }) => change)];
  const words = [...suspects, ...presumed.map(({ change }) => change)];
  const needed = distinct(doubtful);
  const excused = rulings.map(({ change }) => change).filter((change) => !suspects.includes(change));
  if (findings.length > 0 || needed.length > LIMITS.changedWords) return { words, suspects, excused };
  if (open.length === 0) return { reason: rulings[0]?.ruling as Reason, excused };
  // What is presumed to be noise, and does not fit, stays noise.
  return { pending: [...needed, ...distinct(presumed)].slice(0, LIMITS.changedWords), words, suspects, excused };
}

function distinct(open: readonly { ruling: PendingExcuse }[]): PendingExcuse[] {
  return [...new Map(open.map(({ ruling }) => [JSON.stringify(ruling), ruling])).values()];
}
