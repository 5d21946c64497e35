import type { Change } from '../diff/change.ts';
import { differInEscapes, wordChanges } from '../diff/changes.ts';
import type { Difference, Place } from '../diff/difference.ts';
import { OTHER_PATHS } from '../diff/difference.ts';
import { COOKIES_LOCATION } from '../diff/headers.ts';
import { LIMITS } from '../limits.ts';
import { REDACTED } from '../rules/names.ts';
import type { PendingExcuse } from './evidence.ts';
import { NO_EVIDENCE } from './evidence.ts';
import type { ExchangeContext } from './exchange-context.ts';
import { ExchangeEvidence } from './exchange-evidence.ts';
import type { Ignores } from './ignore.ts';
import { ListChanges } from './list-changes.ts';
import { isPresumedNoise } from './pending.ts';
import type { Reason } from './reason.ts';
import type { Judgement, Rules, Ruling, WordRuling } from './ruling.ts';
import { FINDING } from './ruling.ts';
import type { StoredDifference } from './stored-difference.ts';
import { findingKey, reasonFor, toStored } from './stored-difference.ts';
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
  /** Given where the old side is a baseline, and the app's answer is known too. */
  readonly app: ThirdWitness | undefined;
  readonly ignores: Ignores;
  /** The lines that --compare-accept names. */
  readonly acceptedLines: readonly number[];
}

/** Judges each difference of one exchange. Of those that are alike, it keeps the first. */
export class Judge {
  readonly judged = new Map<string, Judged>();
  readonly evidence = new ExchangeEvidence();
  readonly #options: JudgeOptions;
  readonly #lists = new ListChanges();
  readonly #twoWitnesses: WithoutBaseline;
  readonly #rules: Rules;
  /** The differences that can be judged only when their whole list has been seen. */
  readonly #waiting: Difference[] = [];
  readonly #differingLines = new Set<number>();

  constructor(options: JudgeOptions) {
    const { context, identity, app, ignores } = options;
    const { evidence } = this;
    const twoWitnesses = new WithoutBaseline(context, evidence, this.#lists, identity);
    const strip = (value: string): string => ignores.strip(value);
    this.#options = options;
    this.#twoWitnesses = twoWitnesses;
    this.#rules = app
      ? new WithBaseline({ context, evidence, app, lists: this.#lists, twoWitnesses, strip })
      : twoWitnesses;
  }

  readonly agree = (place: Place, value: string): void => this.#twoWitnesses.noteAgreement(place, value);

  readonly differ = (difference: Difference): void => {
    const isInList = difference.list !== undefined || (this.#options.app && difference.place.replaced);
    if (!isInList || this.#waiting.length >= LIMITS.heldDifferences) return this.#keep(difference);
    this.#lists.add(difference);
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
    const { acceptedLines } = this.#options;
    const line =
      acceptedLines.length > 0 ? difference.place.lines?.().find((own) => acceptedLines.includes(own)) : undefined;
    let judgement = this.#judge(difference);
    let stored = toStored(difference, judgement, line);
    if (this.judged.size >= LIMITS.pathsPerRoute * 2 && !this.judged.has(findingKey(stored))) {
      // Past the limit nothing more can be learned, but an excuse that needs no learning still holds.
      judgement = { reason: reasonFor(stored, NO_EVIDENCE) };
      stored = toStored(
        { ...difference, kind: 'changed', place: { ...difference.place, path: OTHER_PATHS } },
        judgement,
      );
    }
    const key = findingKey(stored);
    if (!this.judged.has(key)) this.judged.set(key, { difference, stored, ...judgement });
  }

  #judge(difference: Difference): Judgement {
    const { ignores } = this.#options;
    const { place, app, copy, values } = difference;
    if (ignores.covers(place, this.#differingLines) || this.#isRedacted(difference)) return { reason: 'ignored' };
    if (difference.isBuilt) return { reason: 'build' };
    if (values) return this.#judgeValue(difference, values);
    const isLone = (app === undefined || copy === undefined) && place.within !== 'whole';
    if (isLone && ignores.isAllText(app ?? copy ?? '')) return { reason: 'ignored' };
    return judgementOf(this.#rules.judgeStructure(difference));
  }

  #judgeValue(difference: Difference, written: readonly [string, string]): Judgement {
    const { ignores, context } = this.#options;
    const values = [ignores.strip(written[0]), ignores.strip(written[1])] as const;
    const hasIgnoredText = values[0] !== written[0] || values[1] !== written[1];
    if (hasIgnoredText && values[0].trim() === values[1].trim()) return { reason: 'ignored' };
    const all = wordChanges(...values, context.hosts);
    if (all.length === 0 || differInEscapes(...values, all)) return {};
    const changes = all.filter((change) => !this.#isRedactedWord(change));
    return changes.length === 0 ? { reason: 'ignored' } : combine(this.#rules.judgeWords(difference, values, changes));
  }

  #isRedacted({ place, app, copy }: Difference): boolean {
    if (this.#options.context.areCookiesRedacted && place.location.startsWith(COOKIES_LOCATION)) return true;
    if (app === undefined || copy === undefined) return false;
    if ([app, copy].some((shown) => shown === REDACTED || shown === `"${REDACTED}"`)) return true;
    for (let at: Place | undefined = place; at; at = at.outer?.place)
      if (this.#options.context.isRedacted(at.within === 'json' ? at.path : at.name)) return true;
    return false;
  }

  #isRedactedWord({ app, copy, before }: Change): boolean {
    const parameter = /([\w-]+)=$/.exec(before)?.[1] ?? '';
    return app === REDACTED || copy === REDACTED || this.#options.context.isRedacted(parameter);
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
  const words = [...findings, ...[...doubtful, ...presumed].map(({ change }) => change)];
  const needed = distinct(doubtful);
  if (findings.length > 0 || needed.length > LIMITS.changedWords) return { words };
  if (open.length === 0) return { reason: rulings[0]?.ruling as Reason };
  // What is presumed to be noise, and does not fit, stays noise.
  return { pending: [...needed, ...distinct(presumed)].slice(0, LIMITS.changedWords), words };
}

function distinct(open: readonly { ruling: PendingExcuse }[]): PendingExcuse[] {
  return [...new Map(open.map(({ ruling }) => [JSON.stringify(ruling), ruling])).values()];
}
