import type { Value } from '../../content/value.ts';
import type { Request } from '../../http/message.ts';
import { isSafeMethod } from '../../http/message.ts';
import { LIMITS } from '../../limits.ts';
import type { PairMemory } from './answer-context.ts';
import { isCommonId, isTakenOnMirror } from './answer-context.ts';
import { isUniqueId, readsAsWord } from './id-readings.ts';
import type { UsedId } from './open-writes.ts';
import type { Owners, Pair } from './pairs.ts';
import { ANYWHERE, EVERYONE, fieldScope, idScope, PHRASES, prove, SEGMENTS } from './pairs.ts';
import type { ScopedId } from './scopes.ts';
import { classOf, idOfKey, idOfValue, resourcePathOf, segmentScope } from './scopes.ts';

/** From the longest that a token could be, down to its pieces. */
const WORD_PATTERNS: readonly RegExp[] = [/[\w+/=.~|-]{16,}/g, /[\w-]{8,}/g, /[A-Za-z\d]{8,}/g];
const SHORTEST_ANYWHERE = 8;
/** As in `post-7`. */
const WORD_AND_ID = /^([a-z]+[-_])([a-z\d]+)$/i;
/** As in `7-my-title`. */
const NUMBER_OF_SLUG = /^\d+(?=-)/;
/** What holds the arguments of a call. */
const ARGUMENTS = /^(?:variables|input|params)$/;

/** Gives the mirror's values for those in one request. */
export class Replacements {
  /** The mirror's values that were put in, and the app's that they replaced. */
  readonly replaced = new Map<string, string>();
  readonly usedIds: UsedId[] = [];
  readonly #memory: PairMemory;
  readonly #owners: Owners;
  readonly #path: string;
  readonly #isWrite: boolean;
  readonly #cookieValues: ReadonlyMap<string, string>;

  /** `cookieValues` has the mirror's values for those of the request's cookies. */
  constructor(memory: PairMemory, owners: Owners, request: Request, cookieValues: ReadonlyMap<string, string>) {
    this.#memory = memory;
    this.#owners = owners;
    this.#path = resourcePathOf(request);
    this.#isWrite = !isSafeMethod(request.method);
    this.#cookieValues = cookieValues;
  }

  /** For a value as a whole. */
  ofValue(value: Value, text: string): string | undefined {
    const id = idOfValue(value, this.#path);
    const mirror = this.#createdId(id, text) ?? this.#cookieOrOffer(value, text, id) ?? this.#idInside(value, text, id);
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

  #createdId(id: ScopedId | undefined, text: string): string | undefined {
    if (!id || this.#memory.ids.mirrorOf(id.scope, id.id) === undefined) return undefined;
    const mirror = this.#id(id.scope, id.id);
    return mirror && mirror + text.slice(id.id.length);
  }

  #cookieOrOffer({ place, name }: Value, text: string, id: ScopedId | undefined): string | undefined {
    const nameClass = place === 'path' ? undefined : classOf(name);
    const isId = place === 'path' || (id?.as === 'id' && nameClass === undefined);
    if (id && isCommonId(this.#memory, id.scope, id.id)) return undefined;
    const scopes = [place === 'path' ? SEGMENTS : fieldScope(name)];
    if (nameClass) scopes.push(nameClass);
    if (text.length >= SHORTEST_ANYWHERE) scopes.push(/\s/.test(text) ? PHRASES : ANYWHERE);
    // Each is looked up, so that each learns that its value was sent back.
    const offered = scopes.map((scope) => this.#sentBack(scope, text, isId, id?.scope));
    const offeredId = id && this.#offeredId(id.scope, id.id);
    return (
      this.#cookieValues.get(text) ??
      offered.find((mirror) => mirror !== undefined) ??
      (offeredId && offeredId + text.slice(id.id.length))
    );
  }

  /** For an id that stands outside its own scope, or inside a compound. */
  #idInside({ name, owner = '' }: Value, text: string, id: ScopedId | undefined): string | undefined {
    const isArgument = name === 'id' && ARGUMENTS.test(owner);
    const mayBeAnyId = isUniqueId(text) || isArgument || (id?.as === 'field' && isUnlikeData(text));
    const anyId = mayBeAnyId ? this.#onlyMirrorOf(text) : undefined;
    if (anyId !== undefined || !id) return anyId;
    const compound = this.#afterWord(id) ?? this.#beforeSlug(id) ?? this.#inList(id, name);
    return compound && compound + text.slice(id.id.length);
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
    if (!/\d|.[A-Z]|.{16}/.test(word)) return undefined;
    const mirror =
      (isUniqueId(word) ? this.#onlyMirrorOf(word) : undefined) ?? this.#sentBack(ANYWHERE, word, isPath, undefined);
    if (mirror !== undefined) this.replaced.set(mirror, word);
    return mirror;
  }

  /** A deleted record's pair is the last resort, since a page may have offered its id anew. */
  #id(scope: string, app: string): string | undefined {
    const { ids } = this.#memory;
    const paired = ids.mirrorOf(scope, app);
    if (paired !== undefined && !ids.wasDeleted(scope, app)) return paired;
    return this.#offeredId(scope, app) ?? paired;
  }

  #offeredId(scope: string, app: string): string | undefined {
    return isCommonId(this.#memory, scope, app) ? undefined : this.#sentBack(idScope(scope), app, true, scope);
  }

  #onlyMirrorOf(app: string): string | undefined {
    const all = this.#memory.ids.allMirrorsOf(app);
    return all.length === 1 ? all[0] : undefined;
  }

  /** A token is proven by coming back. An id has yet to be accepted. */
  #sentBack(scope: string, app: string, isId: boolean, resource: string | undefined): string | undefined {
    const pair = this.#use(scope, app, isId, resource);
    if (!pair) return undefined;
    if (isId || pair.isId) this.usedIds.push({ scope: isId ? resource : undefined, app, pair });
    else prove(pair);
    return pair.mirror;
  }

  #use(scope: string, app: string, isId: boolean, resource: string | undefined): Pair | undefined {
    const { pairs, common } = this.#memory;
    if (app.length > LIMITS.pairedCharacters) return undefined;
    // An id that a write gave counts for more than a page's pick.
    const isSharedFirst = isId && resource !== undefined;
    for (const owner of isSharedFirst ? [EVERYONE, ...this.#owners.ids] : [...this.#owners.ids, EVERYONE]) {
      const pair = pairs.use(owner, scope, app, this.#owners);
      if (!pair || (owner === EVERYONE && isId && !this.#isSharedId(pair))) continue;
      // Since the pair was offered, either value may have proved to be another record's.
      const isTaken = resource !== undefined && isTakenOnMirror(this.#memory, resource, pair.mirror);
      if (!isTaken && !common.forbidsPair(app, pair.mirror)) return pair;
    }
    return undefined;
  }

  #isSharedId({ firstShownBy }: Pair): boolean {
    return firstShownBy === 'write' || (firstShownBy === 'redirect to words' && this.#isWrite);
  }
}

/** As `a3f9` is, and `1234` or `red` is not. */
function isUnlikeData(text: string): boolean {
  return /\D/.test(text) && !readsAsWord(text);
}
