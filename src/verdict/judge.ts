import { wordChanges } from '../diff/changes.ts';
import type { Difference, Place, Reason } from '../diff/difference.ts';
import { OTHER_PATHS, STATUS } from '../diff/difference.ts';
import { fnv1a } from '../fnv.ts';
import type { Request } from '../http/message.ts';
import { isServerError } from '../http/status.ts';
import { LIMITS } from '../limits.ts';
import { REDACTED } from '../rules/names.ts';
import type { Aspect } from './aspects.ts';
import { aspectAt, FOR_ONE_ITEM, isLearnable, structuralAspect } from './aspects.ts';
import type { Evidence, Need, Provisional } from './evidence.ts';
import { aspectOf } from './evidence.ts';
import { hostsOfBoth } from './excuses/origin.ts';
import { allowsUnnamed, holdsRandomWord } from './excuses/random.ts';
import type { Excuse, Scene } from './excuses/rules.ts';
import { excuseFor } from './excuses/rules.ts';
import type { Ignores } from './ignore.ts';
import type { Sighting } from './movement.ts';
import type { StoredDifference } from './stored-difference.ts';
import { findingKey, reasonFor } from './stored-difference.ts';

/** A difference with what is known about it so far. With neither a reason nor needs, it is a finding. */
export interface Judged {
  readonly difference: Difference;
  readonly reason?: Reason | undefined;
  readonly needs?: readonly Need[] | undefined;
  /** The app's words that the example should show. */
  readonly focus?: string | undefined;
  readonly acceptedLine?: number | undefined;
}

export interface JudgeOptions {
  readonly scene: Scene;
  readonly request: Request;
  readonly identity: () => string;
  readonly ignores: Ignores;
  /** The lines that --compare-accept names. */
  readonly acceptedLines: readonly number[];
  /** Gives the function to call when a client sends back a value from this aspect. */
  readonly onSentBack: (aspect: string) => () => void;
}

const PROVISIONAL: ReadonlySet<Excuse> = new Set<Provisional>(['random', 'unnamed', 'build id']);

/** Looks for an excuse for each difference of one exchange. Of those that are alike, it keeps the first. */
export class Judge {
  readonly judged = new Map<string, Judged>();
  /** By aspect. */
  readonly sightings = new Map<string, Sighting>();
  readonly agreed = new Set<string>();
  readonly #options: JudgeOptions;
  readonly #hosts: readonly string[];
  readonly #differingLines = new Set<number>();
  /** For each path, how many differences could be learned for their own item alone. */
  readonly #specific = new Map<string, number>();

  constructor(options: JudgeOptions) {
    this.#options = options;
    this.#hosts = hostsOfBoth(options.scene.app, options.scene.copy);
  }

  readonly agree = (place: Place, value: string): void => {
    if (
      this.agreed.size < LIMITS.aspectsPerRoute &&
      allowsUnnamed(place, this.#options.scene.isWrite) &&
      holdsRandomWord(value)
    )
      this.agreed.add(agreementAt(place));
  };

  readonly differ = (difference: Difference): void => {
    const { acceptedLines } = this.#options;
    const acceptedLine =
      acceptedLines.length > 0 ? difference.place.lines?.().find((line) => acceptedLines.includes(line)) : undefined;
    const { reason, needs, focus } = this.#judge(difference);
    const judged = { difference, reason, needs, focus, acceptedLine };
    if (!judged.needs?.some(({ learned }) => learned?.some((mark) => mark.endsWith(FOR_ONE_ITEM))))
      return this.#keep(judged);
    const items = (this.#specific.get(difference.place.path) ?? 0) + 1;
    this.#specific.set(difference.place.path, items);
    this.#keep(items <= LIMITS.learnedItems ? judged : forAllItems(judged));
  };

  #keep(judged: Judged): void {
    const { difference, reason } = judged;
    if (this.judged.has(keyOf(judged))) return;
    const isOver = this.judged.size >= LIMITS.pathsPerRoute * 2;
    // Past the limit nothing more can be learned, but an excuse that needs no learning still holds.
    const kept = isOver
      ? {
          difference: { ...difference, kind: 'changed' as const, place: { ...difference.place, path: OTHER_PATHS } },
          reason: reason ?? reasonFor(toFinding(judged), NO_EVIDENCE),
        }
      : judged;
    if (!this.judged.has(keyOf(kept))) this.judged.set(keyOf(kept), kept);
  }

  #judge(difference: Difference): Omit<Judged, 'difference'> {
    const { ignores, scene } = this.#options;
    const { place, app, copy, values, kind } = difference;
    const isRedacted =
      [app, copy].some((shown) => shown === REDACTED || shown === `"${REDACTED}"`) ||
      scene.isRedacted(place.within === 'json' ? place.path : place.name);
    if (ignores.covers(place, this.#differingLines) || (isRedacted && app !== undefined && copy !== undefined))
      return { reason: 'ignored' };
    if (difference.reason) return { reason: difference.reason };
    if (place.path === STATUS) return this.#judgeStatus(difference);
    if (values) return this.#judgeWords(difference, values);
    if ((kind === 'missing' || kind === 'added') && place.within !== 'whole' && ignores.isAllText(app ?? copy ?? ''))
      return { reason: 'ignored' };
    if (!isLearnable(difference, [])) return {};
    const { general } = structuralAspect(difference);
    this.#sight(general, app ?? '', difference.copyState ?? copy ?? '', true);
    return { needs: [{ aspect: general, learned: [general] }] };
  }

  #judgeStatus(difference: Difference): Omit<Judged, 'difference'> {
    const { scene, request, identity } = this.#options;
    const [app, copy] = [Number(difference.app), Number(difference.copy)];
    if (scene.builds.isOtherBuildsFile(request, app, copy)) return { reason: 'build' };
    if (isServerError(app) || isServerError(copy)) return {};
    const { general } = structuralAspect(difference);
    this.#sight(general, String(app), String(copy), true);
    return { needs: [{ aspect: general, learned: [general], gave: aspectOf(identity(), copy) }] };
  }

  #judgeWords(difference: Difference, written: readonly [string, string]): Omit<Judged, 'difference'> {
    const { ignores, scene, onSentBack } = this.#options;
    const { place } = difference;
    const values = [ignores.strip(written[0]), ignores.strip(written[1])] as const;
    if (values[0].trim() === values[1].trim() && (values[0] !== written[0] || values[1] !== written[1]))
      return { reason: 'ignored' };
    const changes = wordChanges(...values, this.#hosts);
    const canLearn = isLearnable(difference, changes);
    const needs = new Map<string, Need>();
    let [reason, focus]: [Reason?, string?] = [];
    for (const change of changes) {
      const excuse = excuseFor(change, place, scene);
      if (excuse && !PROVISIONAL.has(excuse)) {
        reason ??= excuse as Reason;
        continue;
      }
      const provisional = excuse as Provisional | undefined;
      if (!provisional) focus ??= change.app;
      const own = aspectAt(place, change.slot);
      const aspects = place.within === 'line' ? [own] : [own, aspectAt(place, 'whole')];
      const isAwaited = provisional !== 'random' && scene.pairs?.watch(change, place, onSentBack(own.general));
      const isHopeless = !provisional && !isAwaited && !canLearn;
      if (isHopeless || needs.size >= LIMITS.changedWords) {
        if (provisional) continue;
        // So many words have no fixed places, so only the value as a whole can be learned.
        const { general } = aspectAt(place, 'whole');
        if (isHopeless || place.within === 'line') return { focus };
        this.#sight(general, ...values, true);
        return { focus, needs: [{ aspect: general, learned: [general] }] };
      }
      this.#sight(own.general, ...change.words, !provisional && !isAwaited);
      const learned = canLearn && provisional !== 'random' ? marksOf(aspects) : undefined;
      needs.set(own.general, {
        aspect: own.general,
        provisional,
        learned,
        agreed: provisional === 'unnamed' ? agreementAt(place) : undefined,
      });
    }
    return needs.size > 0 ? { needs: [...needs.values()], focus } : { reason };
  }

  #sight(aspect: string, app: string, copy: string, mustVary: boolean): void {
    const known = this.sightings.get(aspect);
    if (!known && this.sightings.size >= LIMITS.aspectsPerRoute) return;
    // The highest digest stands for all the items of a list, in whatever order and number they come.
    const highest = (text: string, before = 0): number =>
      Math.max(before, fnv1a(text.slice(0, LIMITS.exampleCharacters)));
    this.sightings.set(aspect, { app: highest(app, known?.app), copy: highest(copy, known?.copy), mustVary });
  }
}

const NO_EVIDENCE: Evidence = { variation: undefined, facts: undefined };

function agreementAt(place: Place): string {
  return aspectAt(place, 'agreed').general;
}

function marksOf(aspects: readonly Aspect[]): string[] {
  return [...new Set(aspects.flatMap(({ general, specific }) => [general, specific]))];
}

function forAllItems(judged: Judged): Judged {
  const needs = judged.needs?.map((need) => ({
    ...need,
    learned: need.learned?.filter((mark) => !mark.endsWith(FOR_ONE_ITEM)),
  }));
  return { ...judged, needs };
}

/** The part of a judged difference that a tally keeps. */
export function toFinding({
  difference: { kind, place, app, copy },
  reason,
  needs = [],
  acceptedLine,
}: Judged): StoredDifference {
  const statuses = place.path === STATUS ? `${app} ${copy}` : undefined;
  const variant = reason ? undefined : aspectOf(JSON.stringify(needs), statuses, acceptedLine).slice(2);
  return {
    kind,
    path: place.path,
    excuse: reason,
    variant,
    needs: needs.length > 0 ? needs : undefined,
    statuses,
    acceptedLine,
    count: 1,
  };
}

function keyOf(judged: Judged): string {
  return findingKey(toFinding(judged));
}
