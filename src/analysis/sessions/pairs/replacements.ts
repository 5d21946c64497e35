import type { Value } from '../../../core/content/value.ts';
import { LIMITS } from '../../../core/limits.ts';
import { isUniquePair, readsAsWord } from '../records/id-readings.ts';
import { otherScopesOf } from '../records/other-scopes.ts';
import type { IdPair } from '../records/row.ts';
import {
  idOfKey,
  idOfValue,
  resourcePathOf,
  type ScopedId,
  scopedId,
  segmentScope,
  valueClassOf,
} from '../records/scopes.ts';
import type { SessionRequest } from '../requests.ts';
import type { PairMemory } from './answer-context.ts';
import { ANYWHERE, fieldScope, idScope, type Owners, type Pair, PHRASES, prove, SEGMENTS } from './pairs.ts';
import { randomWordsOf } from './words.ts';

/** From the longest that a token could be, down to its pieces. */
const WORD_PATTERNS: readonly RegExp[] = [/[\w+/=.~|-]{8,}/g, /[\w-]{8,}/g, /[A-Za-z\d]{8,}/g];
const SHORTEST_ANYWHERE = 8;
/** As in `post-7`. */
const WORD_AND_ID = /^([a-z]+[-_])([a-z\d]+)$/i;
/** As in `7-my-title`. */
const NUMBER_OF_SLUG = /^\d+(?=-)/;
/** What holds the arguments of a call. */
const ARGUMENTS = /^(?:variables|input|params)$/;

/** An id that an answer offered, and that a request has now used. */
export interface UsedId {
  readonly scope: string | undefined;
  readonly app: string;
  readonly pair: Pair;
}

/** Gives the mirror's values for those in one request. */
export class Replacements {
  /** The mirror's values that were put in, and the app's that they replaced. */
  readonly replaced = new Map<string, string>();
  readonly usedIds: UsedId[] = [];
  /** The routes of the reads whose values have come back. */
  readonly neededRoutes = new Set<string>();
  /** It carries a token that no followed answer gave, and reads have been left out. */
  hasUnknownToken = false;
  readonly #memory: PairMemory;
  readonly #owners: Owners;
  readonly #followed: SessionRequest;
  readonly #path: string;
  /** Those that have not come by yet. */
  readonly #namedBeside: SessionRequest['namedBeside'];
  readonly #cookieValues: ReadonlyMap<string, string>;

  /** `cookieValues` has the mirror's values for those of the request's cookies. */
  constructor(followed: SessionRequest, cookieValues: ReadonlyMap<string, string>) {
    this.#memory = followed.memory;
    this.#owners = followed.owners;
    this.#followed = followed;
    this.#path = resourcePathOf(followed.exchange.request);
    this.#cookieValues = cookieValues;
    this.#namedBeside = [...followed.namedBeside];
  }

  /** For a value as a whole. */
  ofValue(value: Value, text: string): string | undefined {
    const id = this.#idNamedBeside(value, text) ?? idOfValue(value, this.#path);
    const mirror =
      this.#createdId(id, text) ??
      this.#cookieOrOffer(value, text, id) ??
      this.#idInside(value, text, id) ??
      this.#latestToken(value, text);
    if (mirror !== undefined) this.replaced.set(mirror, text);
    return mirror;
  }

  /** For a key of an object that is keyed by ids or tokens. `owner` is the object's own key. */
  ofKey(key: string, owner: string): string | undefined {
    const id = idOfKey(key, owner, this.#path);
    return (id && this.#id(id.scope, key)) ?? (key.length >= SHORTEST_ANYWHERE ? this.inText(key) : undefined);
  }

  /** Replaces the long words in a text. Undefined when it has none. */
  inText(text: string, isPath = false): string | undefined {
    const replaceAt = (part: string, level: number): string => {
      const pattern = WORD_PATTERNS[level];
      return pattern ? part.replace(pattern, (word) => this.#ofWord(word, isPath) ?? replaceAt(word, level + 1)) : part;
    };
    const replaced = text.length <= LIMITS.headBytes ? replaceAt(text, 0) : text;
    return replaced === text ? undefined : replaced;
  }

  /** For what is paired under one scope, and is neither an id nor a secret: an asset, a validator, a field's name. */
  inScope(scope: string, text: string): string | undefined {
    return this.#use(scope, text, false, undefined)?.mirror;
  }

  #idNamedBeside({ name, owner }: Value, text: string): ScopedId | undefined {
    const at = this.#namedBeside.findIndex((each) => each.text === text && each.name === name && each.owner === owner);
    const scope = at < 0 ? undefined : this.#namedBeside.splice(at, 1)[0]?.scope;
    return scope && this.#memory.records.find(scope, text) ? scopedId({ scope, as: 'id' }, text) : undefined;
  }

  #createdId(id: ScopedId | undefined, text: string): string | undefined {
    const { records } = this.#memory;
    if (!id || records.mirrorOf(records.find(id.scope, id.id)) === undefined) return undefined;
    const mirror = this.#id(id.scope, id.id);
    return mirror && mirror + text.slice(id.id.length);
  }

  #cookieOrOffer({ place, name }: Value, text: string, id: ScopedId | undefined): string | undefined {
    const nameClass = place === 'path' ? undefined : valueClassOf(name);
    const isId = place === 'path' || (id?.as === 'id' && nameClass === undefined);
    if (id && this.#memory.records.isSame(id.scope, id.id)) return undefined;
    const scopes = [place === 'path' ? SEGMENTS : fieldScope(name)];
    if (nameClass) scopes.push(nameClass);
    if (text.length >= SHORTEST_ANYWHERE) scopes.push(/\s/.test(text) ? PHRASES : ANYWHERE);
    // Each is looked up, so that each learns that its value was sent back.
    const offered = scopes.map((scope) => this.#sentBack(scope, text, isId, id?.scope));
    const offeredId = id && this.#id(id.scope, id.id);
    return (
      this.#cookieValues.get(text) ??
      offered.find((mirror) => mirror !== undefined) ??
      (offeredId && offeredId + text.slice(id.id.length))
    );
  }

  /** For an id that stands outside its own scope, or inside a compound. */
  #idInside(value: Value, text: string, id: ScopedId | undefined): string | undefined {
    const { name, owner = '' } = value;
    const isArgument = name === 'id' && ARGUMENTS.test(owner);
    const mayBeAnyId = isArgument || (id?.as === 'field' && isUnlikeData(text));
    const anyId = mayBeAnyId ? this.#onlyMirrorOf(text) : this.#uniqueId(text);
    if (anyId !== undefined || !id) return anyId;
    const compound =
      this.#afterWord(id) ?? this.#beforeSlug(id) ?? this.#inList(id, name) ?? this.#inOtherScope(value, id);
    return compound && compound + text.slice(id.id.length);
  }

  /** For a token from a page that was left out. Most apps accept any that they have given the session. */
  #latestToken({ name }: Value, text: string): string | undefined {
    const { pairs, words } = this.#memory;
    if (!this.#followed.followsLeftOutReads || valueClassOf(name) !== 'token') return undefined;
    if (randomWordsOf(text).every((word) => words.common.has(word) || !this.#followed.unseenWords.includes(word)))
      return undefined;
    this.hasUnknownToken = true;
    return this.#noteNeeded(pairs.latest(this.#owners, name))?.mirror;
  }

  #noteNeeded(pair: Pair | undefined): Pair | undefined {
    if (pair?.route !== undefined) this.neededRoutes.add(pair.route);
    return pair;
  }

  /** The first scope decides that knows anything of the id. */
  #inOtherScope(value: Value, own: ScopedId): string | undefined {
    const { records } = this.#memory;
    const scopes = otherScopesOf(value, own, this.#path, this.#followed.route !== undefined);
    if (scopes.length === 0) return undefined;
    const mirror = own.id.replace(/[^,]+/g, (id) => {
      const scope = [own.scope, ...scopes].find((each) => records.stateOf(records.find(each, id)) !== 'seen');
      return (scope && this.#id(scope, id)) ?? id;
    });
    return mirror === own.id ? undefined : mirror;
  }

  #uniqueId(text: string): string | undefined {
    const mirror = text.length >= SHORTEST_ANYWHERE ? this.#onlyMirrorOf(text) : undefined;
    return mirror !== undefined && isUniquePair(text, mirror) ? mirror : undefined;
  }

  #afterWord({ id }: ScopedId): string | undefined {
    const [, word, number] = WORD_AND_ID.exec(id) ?? [];
    const scope = word && segmentScope(word);
    const mirror = scope && number && this.#id(scope, number);
    return mirror ? word + mirror : undefined;
  }

  #beforeSlug({ scope, id }: ScopedId): string | undefined {
    const number = NUMBER_OF_SLUG.exec(id)?.[0];
    const mirror = number && this.#id(scope, number);
    return mirror ? mirror + id.slice(number.length) : undefined;
  }

  /** As in `ids=7,8`. */
  #inList({ scope, id, as }: ScopedId, name: string): string | undefined {
    if (!id.includes(',') || (as !== 'id' && !name.endsWith('s'))) return undefined;
    const list = id.replace(/[^,]+/g, (each) => this.#id(scope, each) ?? each);
    return list === id ? undefined : list;
  }

  #ofWord(word: string, isPath: boolean): string | undefined {
    const mayBeToken = /\d|.[A-Z]|.{16}/.test(word);
    const mirror = this.#uniqueId(word) ?? (mayBeToken ? this.#sentBack(ANYWHERE, word, isPath, undefined) : undefined);
    if (mirror !== undefined) this.replaced.set(mirror, word);
    return mirror;
  }

  #id(scope: string, app: string): string | undefined {
    const { records } = this.#memory;
    const row = records.find(scope, app);
    const state = records.stateOf(row);
    if (state === 'same') return undefined;
    if (state === 'paired') return records.mirrorOf(row);
    // An id that a write gave counts for more than a page's pick.
    const given = row?.pair?.offer;
    if (given && this.#isSharedId(given) && !this.#isTaken(given, app, scope)) return this.#noteUsed(given, app, scope);
    // A deleted record's pair is the last resort, since a page may have offered its id anew.
    return this.#sentBack(idScope(scope), app, true, scope) ?? records.mirrorOf(row) ?? this.#borrowed(app, scope);
  }

  #onlyMirrorOf(app: string): string | undefined {
    const all = this.#memory.records.index.mirrorsOf(app);
    return all.length > 1 ? undefined : (all[0] ?? this.#borrowed(app, undefined));
  }

  /** Where no clone of this number has made another session's record, that of an earlier clone stands in for it. */
  #borrowed(app: string, scope: string | undefined): string | undefined {
    const { session, memory } = this.#followed;
    const isOthers = (pair: IdPair): boolean =>
      pair.row.madeBy !== session.name && pair.scope === (scope ?? pair.scope);
    for (let records = memory.records.earlier(); records; records = records.earlier()) {
      const pair = records.index.holding(app).find(isOthers);
      if (pair) return pair.mirror;
    }
    return undefined;
  }

  /** A token is proven by coming back. An id has yet to be accepted. */
  #sentBack(scope: string, app: string, isId: boolean, resource: string | undefined): string | undefined {
    const pair = this.#use(scope, app, isId, resource);
    if (!pair) return undefined;
    if (isId || pair.isId) return this.#noteUsed(pair, app, isId ? resource : undefined);
    prove(pair);
    return pair.mirror;
  }

  #noteUsed(pair: Pair, app: string, scope: string | undefined): string {
    this.usedIds.push({ scope, app, pair });
    return pair.mirror;
  }

  #use(scope: string, app: string, isId: boolean, resource: string | undefined): Pair | undefined {
    if (app.length > LIMITS.pairedCharacters) return undefined;
    for (const owner of [...this.#owners.ids, this.#owners.everyone]) {
      const pair = this.#memory.pairs.use(owner, scope, app, this.#owners);
      if (!pair || (owner === this.#owners.everyone && isId && !this.#isSharedId(pair))) continue;
      if (!this.#isTaken(pair, app, resource)) return this.#noteNeeded(pair);
    }
    return undefined;
  }

  /** Since the pair was offered, either value may have proved to be another record's. */
  #isTaken({ mirror }: Pair, app: string, resource: string | undefined): boolean {
    const { records, words } = this.#memory;
    return (resource !== undefined && records.isTaken(resource, app, mirror)) || words.forbidPair(app, mirror);
  }

  #isSharedId({ firstShownBy }: Pair): boolean {
    const isWrite = this.#followed.route === undefined;
    return firstShownBy === 'write' || (firstShownBy === 'redirect to words' && isWrite);
  }
}

/** As `a3f9` is, and `1234` or `red` is not. */
function isUnlikeData(text: string): boolean {
  return /\D/.test(text) && !readsAsWord(text);
}
