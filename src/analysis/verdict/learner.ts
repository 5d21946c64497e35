import { hash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { cacheOf } from '../../core/helpers/cache.ts';
import { detached, escapeRegExp } from '../../core/helpers/text.ts';
import { isSafeMethod, type Request, type Response, weightOf, withOwnBody } from '../../core/http/message.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Exchange } from '../../core/pipeline/exchange.ts';
import { isCredentialName } from '../../core/rules/names.ts';
import { type AlignOptions, alignAnswers } from '../diff/answers.ts';
import type { Difference, List, Observer, Place } from '../diff/difference.ts';
import type { DecodedResponse } from '../diff/responses/decoded-response.ts';
import type { Change } from '../diff/words/change.ts';
import { wordChanges } from '../diff/words/changes.ts';
import type { Variation } from './evidence.ts';
import { ListChanges } from './list-changes.ts';
import { columnOf, keyOf, keysAt, type PlaceKeys, picksKey, structureKeys } from './place-keys.ts';

/** The app's last answer to one request. */
interface Sample {
  readonly exchangeId: string;
  readonly response: Response;
  readonly writes: number;
}

interface RouteLearning {
  pairs: number;
  /** The keys that have varied, with the places that they stand in. */
  readonly varying: Map<string, string>;
  /** For each element in which something has varied: a word of its start tag, by which others like it are found. */
  readonly tagWords: Set<string>;
}

// A token that is new with each request, such as one against forgery, does not say who is asking.
const SHAPES_THE_ANSWER = /^(?:accept|host$|range$|if-)/;
// After so many pairs on a route, only a sample of them is read.
const FIRST_PAIRS = 32;
const SAMPLED_ONE_IN = 8;
// A list's items vary as a whole when nearly all of them do. Otherwise each is learned by itself.
const GENERAL_SHARE = 0.8;
// With more, looking for them costs as much as reading every element.
const MOST_TAG_WORDS = 32;

/** The same for two requests that ought to get the same answer. */
export function identityOf({ method, target, fields, body }: Request): string {
  const shaping = fields.filter(
    ({ key }) => SHAPES_THE_ANSWER.test(key) || (isCredentialName(key) && !/[cx]srf|nonce|signature/.test(key)),
  );
  const lines = shaping.map(({ key, value }) => `${key}:${value}`).sort();
  const head = [method, target, ...lines, ''].join('\n');
  return hash('sha1', body.length === 0 ? head : Buffer.concat([Buffer.from(head), body]), 'base64');
}

/** True when so much of a value differs that no word of it has a fixed place. */
export function isMostlyChanged([old]: readonly [string, string], changes: readonly Change[]): boolean {
  return changes.reduce((sum, change) => sum + change.old.length, 0) > old.length / 2;
}

/** Learns what the app varies by itself, from pairs of answers that ought to be the same. */
export class Learner {
  readonly #samples = new LRUCache<string, Sample>({
    maxSize: LIMITS.noiseSampleBytes,
    sizeCalculation: ({ response }) => weightOf(response),
  });
  readonly #routes = cacheOf<string, RouteLearning>(LIMITS.comparedRoutes);

  /** Keeps the app's answer, and gives back its last answer to the same request, unless a write came between. */
  swap(
    identity: string,
    { id, request }: Exchange,
    response: Response,
    writes: number | undefined,
  ): Response | undefined {
    if (!isSafeMethod(request.method) || writes === undefined) return undefined;
    const previous = this.#samples.get(identity);
    // Each output brings the same exchange again.
    if (previous?.exchangeId === id) return undefined;
    this.#samples.set(identity, { exchangeId: id, response: withOwnBody(response), writes });
    return previous?.writes === writes ? previous.response : undefined;
  }

  /** Says whether this pair is one to read. */
  takes(route: string): boolean {
    const learning = this.#of(route);
    return ++learning.pairs <= FIRST_PAIRS || learning.pairs % SAMPLED_ONE_IN === 0;
  }

  learn(
    route: string,
    [one, other]: readonly [DecodedResponse, DecodedResponse],
    options: AlignOptions,
    hosts: readonly string[],
    identity: string,
  ): Variation {
    const { varying, tagWords } = this.#of(route);
    const places = new Map<string, number>();
    const found = new Map<string, { group: string; items: Set<string> }>();
    const lists = new ListChanges();
    const withOtherItems = new Map<string, List>();
    const see = (place: Place): void => void places.set(columnOf(place), (places.get(columnOf(place)) ?? 0) + 1);
    const note = ({ general, specific }: PlaceKeys, group: string): void => {
      if (found.size < LIMITS.placesPerRoute)
        found.set(general, { group, items: (found.get(general)?.items ?? new Set<string>()).add(specific) });
    };
    const differ = (difference: Difference): void => {
      const { place, values, isBuilt } = difference;
      if (isBuilt) return;
      lists.add(difference);
      if (place.replaced) withOtherItems.set(place.replaced.list.location, place.replaced.list);
      if (!values) return note(structureKeys(difference), '');
      see(place);
      const word = tagWordOf(place);
      if (word !== undefined && tagWords.size <= MOST_TAG_WORDS) tagWords.add(detached(word));
      const changes = wordChanges(...values, hosts);
      for (const { slot } of changes) note(keysAt(place, slot), columnOf(place));
      if (isMostlyChanged(values, changes)) note(keysAt(place, 'whole'), columnOf(place));
    };
    alignAnswers(one, other, options, { differ });
    for (const list of withOtherItems.values()) {
      const key = picksKey(list);
      if (lists.of(list).lacks.size >= list.length * GENERAL_SHARE) note({ general: key, specific: key }, '');
    }
    // The places that agree matter only where others like them have varied.
    if (varying.size + found.size > 0)
      alignAnswers(one, other, options, { differ() {}, agree: see, looksInto: finderOf(tagWords) });

    const variation: Variation = { pairs: 1, varied: {}, absent: {} };
    for (const [general, { group, items }] of found) {
      const isGeneral = items.size >= (places.get(group) ?? 0) * GENERAL_SHARE;
      for (const key of [...(isGeneral ? [general] : []), ...(items.size <= LIMITS.learnedItems ? items : [])]) {
        variation.varied[key] = 1;
        if (varying.size < LIMITS.placesPerRoute) varying.set(key, detached(group));
      }
    }
    for (const [key, group] of varying) if (group !== '' && !places.has(group)) variation.absent[key] = 1;
    if (one.response.status !== other.response.status)
      for (const { response } of [one, other]) variation.varied[keyOf(identity, response.status)] = 1;
    return variation;
  }

  #of(route: string): RouteLearning {
    const learning = this.#routes.get(route) ?? { pairs: 0, varying: new Map(), tagWords: new Set() };
    this.#routes.set(route, learning);
    return learning;
  }
}

/** `price` for `p.price`, `email` for `input[name=email]`, and `<td` for `td`. Undefined outside markup. */
function tagWordOf({ ancestry }: Place): string | undefined {
  const step = ancestry?.().at(-1);
  if (step === undefined) return undefined;
  return /[.#=]([a-z_-]+)/i.exec(step)?.[1] ?? `<${step}`;
}

function finderOf(words: ReadonlySet<string>): Observer['looksInto'] {
  if (words.size > MOST_TAG_WORDS) return undefined;
  const pattern = new RegExp([...words].map(escapeRegExp).join('|'), 'i');
  return (source) => words.size > 0 && pattern.test(source);
}
