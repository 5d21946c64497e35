import type { Json, JsonObject } from '../../../core/content/json-tree.ts';
import { formatJson, isJsonObject, jsonType, ownValue, scalarText } from '../../../core/content/json-tree.ts';
import { fnv1a } from '../../../core/helpers/fnv.ts';
import { LIMITS } from '../../../core/limits.ts';
import type { Difference, Kind, List, Observer, Place, ReplacedItem } from '../difference.ts';
import { type Blindness, digestText, mix, TreeDigests } from '../lists/digest.ts';
import { alignItems } from '../lists/items.ts';
import { NONE } from '../lists/matching.ts';
import { areOtherWords, looksLikeIdentifier } from '../words/identifiers.ts';
import { areSortedAlike, haveOwnIds, idKeyOf, idOf, idsOf, keyFinder } from './json-ids.ts';

const MARKS: Partial<Record<Kind, Trail['mark']>> = { added: 'new', reordered: 'order' };
/** Two shorter lists are sorted alike by chance too often, so the verdict looks at the third witness's too. */
const FEWEST_SORTED = 4;
/** A key that needs no quotes in a path. */
const PLAIN_KEY = /^[\p{L}\p{N}_$@-]+$/u;

/** What the places of one JSON document have in common. */
export interface JsonRoot extends Pick<Place, 'ancestry' | 'replaced'> {
  readonly location?: string;
  /** For a document inside a page: the path of its element, and the variable that it is assigned to. */
  readonly prefix?: string;
  readonly name?: string;
}

/** The way from the root to a value. Its path is worked out only on need. */
interface Trail {
  readonly parent: Trail | undefined;
  readonly step: string | number;
  readonly id?: string | undefined;
  readonly depth: number;
  /** Set where this item's partner is quite another. */
  readonly replacedBy?: Omit<ReplacedItem, 'place'> | undefined;
  /** It is the key itself that is compared, or an item that the old side lacks. */
  readonly mark?: 'key' | 'new' | 'order';
  place?: Place;
}

export function childPath(path: string, key: string): string {
  const dot = path === '' ? '' : '.';
  const isId = key.length <= LIMITS.pathCharacters && looksLikeIdentifier(key) && !/^[a-z]+[-_]/i.test(key);
  if (isId) return `${path}${dot}*`;
  return PLAIN_KEY.test(key) ? path + dot + key : `${path}[${JSON.stringify(key)}]`;
}

/** Throws a RangeError past the limit on nesting. The document itself has the path `$`. */
export function alignJson(old: Json, copy: Json, observer: Observer, root: JsonRoot = {}): void {
  new JsonAligner(observer, root).compare(old, copy, { parent: undefined, step: '', depth: 0 });
}

class JsonAligner {
  readonly #observer: Observer;
  readonly #root: JsonRoot;
  readonly #digests = new TreeDigests<Json[] | JsonObject>();

  constructor(observer: Observer, root: JsonRoot) {
    this.#observer = observer;
    this.#root = root;
  }

  compare(old: Json | undefined, copy: Json | undefined, trail: Trail): void {
    if (trail.depth > LIMITS.jsonDepth) throw new RangeError('JSON nested too deep');
    if (old === copy) return this.#observer.agree?.(this.#placeOf(trail), scalarText(old ?? null));
    if (Array.isArray(old) && Array.isArray(copy)) return this.#compareLists(old, copy, trail);
    if (isJsonObject(old) && isJsonObject(copy)) return this.#compareObjects(old, copy, trail);
    if (old === undefined || copy === undefined)
      return this.#differ(old === undefined ? 'added' : 'missing', trail, old, copy);
    if (jsonType(old) !== jsonType(copy))
      return this.#differ('type changed', trail, old, copy, { copyType: jsonType(copy) });
    this.#differ('changed', trail, old, copy, { values: [scalarText(old), scalarText(copy)] });
  }

  #child(
    old: Json | undefined,
    copy: Json | undefined,
    parent: Trail,
    step: string | number,
    more?: Partial<Trail>,
  ): void {
    if (old !== copy || this.#observer.agree)
      this.compare(old, copy, { parent, step, depth: parent.depth + 1, ...more });
  }

  #compareObjects(old: JsonObject, copy: JsonObject, trail: Trail): void {
    const newKeys = Object.keys(copy).filter((key) => !Object.hasOwn(old, key));
    if (newKeys.length === 0) {
      for (const key of Object.keys(old)) this.#child(old[key], ownValue(copy, key), trail, key);
      return;
    }
    const added = new Set(newKeys);
    const renamedKey = keyFinder(added, this.#observer.pairsOf);
    for (const key of Object.keys(old)) {
      const own = Object.hasOwn(copy, key) ? key : renamedKey(key);
      if (own !== undefined && added.delete(own)) this.#child(key, own, trail, key, { mark: 'key' });
      this.#child(old[key], own === undefined ? undefined : ownValue(copy, own), trail, key);
    }
    for (const key of added) this.#child(undefined, copy[key], trail, key);
  }

  #compareLists(old: Json[], copy: Json[], trail: Trail): void {
    if (old.length + copy.length === 0) return;
    const key = idKeyOf(old, copy);
    const idAt = (item: Json | undefined): string | undefined => key && idOf(item, key);
    if (old.length === 1 && copy.length === 1) return this.#child(old[0], copy[0], trail, 0, { id: idAt(old[0]) });
    const ids = key === undefined ? undefined : idsOf(old, copy, key, this.#observer.pairsOf);
    const matching = alignItems(old, copy, {
      ids,
      digest: (item, blindness) => this.#digest(item, blindness),
      fallbacks: [firstText],
    });
    matching.joinByPosition(matching.rest);
    const list: List = { location: this.#placeOf(trail).location, length: old.length };
    let state: string | undefined;
    const differ = (
      kind: Kind,
      step: number,
      ours: Json | undefined,
      theirs: Json | undefined,
      isSortedById?: boolean,
    ): void => {
      state ??= key ? copy.map(idAt).join() : String(this.#digest(copy, 'tokens'));
      const mark = MARKS[kind];
      const own: Trail = { parent: trail, step, depth: trail.depth + 1, ...(mark && { mark }) };
      this.#differ(kind, own, ours, theirs, { copyState: state, list, isSortedById });
    };
    const replacedBy = (at: number, partner: number): Trail['replacedBy'] => {
      const [ours, theirs] = ids ? [ids[0](at), ids[1](partner)] : [labelOf(old[at]), labelOf(copy[partner])];
      if (ours === theirs) return undefined;
      return { list, label: String(theirs), differsInWords: differInWords(old[at], copy[partner], key) };
    };
    const outline = (items: Json[]): Json => (key ? items.map((item) => (item as JsonObject)[key] as Json) : items);
    const isShort = Math.min(old.length, copy.length) < FEWEST_SORTED;
    const hasOwnIds = key !== undefined && (this.#observer.pairsOf !== undefined || haveOwnIds(old, copy, key));
    const isSortedById = hasOwnIds && areSortedAlike(old, copy, key);
    if (hasOwnIds && !isSortedById) this.#observer.unsorted?.(list.location);
    if (matching.isReordered && (isShort || !isSortedById))
      differ('reordered', 0, outline(old), outline(copy), isSortedById || undefined);
    for (let at = 0; at < old.length; at++) {
      const partner = matching.partners[at] as number;
      if (partner === NONE) differ('missing', at, old[at], undefined);
      else this.#child(old[at], copy[partner], trail, at, { id: idAt(old[at]), replacedBy: replacedBy(at, partner) });
    }
    for (const at of matching.rest[1]) differ('added', at, undefined, copy[at]);
  }

  #digest(value: Json, blindness: Blindness): number {
    if (value === null || typeof value !== 'object') return digestText(String(value), blindness);
    const keys = Array.isArray(value) ? undefined : Object.keys(value);
    return this.#digests.of(value, blindness, (keys ?? (value as Json[])).length, () => {
      if (Array.isArray(value))
        return value.reduce((digest: number, item) => mix(digest, this.#digest(item, blindness)), 1);
      // A sum, since the order of keys means nothing.
      return (keys ?? []).reduce(
        (sum, key) => (sum + mix(fnv1a(key), this.#digest(value[key] as Json, blindness))) | 0,
        2,
      );
    });
  }

  #differ(kind: Kind, trail: Trail, old: Json | undefined, copy: Json | undefined, more?: Partial<Difference>): void {
    const show = (value: Json | undefined): string | undefined => (value === undefined ? undefined : formatJson(value));
    this.#observer.differ({ kind, place: this.#placeOf(trail), old: show(old), copy: show(copy), ...more });
  }

  #placeOf(trail: Trail): Place {
    trail.place ??= trail.parent ? this.#childPlace(this.#placeOf(trail.parent), trail) : this.#rootPlace();
    return trail.place;
  }

  #rootPlace(): Place {
    const { prefix, name = '', location = '/body', ancestry, replaced } = this.#root;
    return {
      path: prefix ?? '$',
      location,
      within: 'json',
      ancestry,
      isInHtml: ancestry && true,
      replaced,
      name,
      owner: '',
      item: '',
    };
  }

  #childPlace(parent: Place, { step, id, depth, mark, replacedBy }: Trail): Place {
    const { prefix } = this.#root;
    const rootPath = prefix === undefined ? '' : `${prefix} $`;
    const base = depth > 1 ? parent.path : rootPath;
    const path = (typeof step === 'number' ? `${base}[]` : childPath(base, step)).slice(0, LIMITS.pathCharacters);
    const isKey = typeof step === 'string' && !path.endsWith('*');
    const place: Place = {
      path,
      location: `${parent.location}/${mark ? `${mark} ` : ''}${mark === 'order' ? '' : step}`,
      replaced: parent.replaced,
      within: 'json',
      name: isKey ? step : parent.name,
      owner: isKey ? parent.name : parent.owner,
      item: isKey ? parent.item : `${parent.item} ${id ?? step}`,
      ancestry: parent.ancestry,
      isInHtml: parent.isInHtml,
    };
    return replacedBy ? { ...place, replaced: { place, ...replacedBy } } : place;
  }
}

function differInWords(old: Json | undefined, copy: Json | undefined, idKey: string | undefined): boolean {
  if (!isJsonObject(old) || !isJsonObject(copy)) return false;
  return Object.entries(old).some(([key, value]) => {
    const other = ownValue(copy, key);
    return key !== idKey && typeof value === 'string' && typeof other === 'string' && areOtherWords(value, other);
  });
}

/** Mostly a title, which stays when other fields change. */
function firstText(item: Json): string {
  return (isJsonObject(item) && Object.values(item).find((value) => typeof value === 'string')) || '';
}

function labelOf(item: Json = null): string {
  return typeof item === 'object' ? firstText(item) : scalarText(item);
}
