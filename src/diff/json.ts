import type { Json, JsonObject } from '../content/json-tree.ts';
import { formatJson, isJsonObject, jsonType, ownValue, scalarText } from '../content/json-tree.ts';
import { fnv1a } from '../fnv.ts';
import { LIMITS } from '../limits.ts';
import type { Difference, Kind, List, Observer, Place, ReplacedItem } from './difference.ts';
import type { Blindness } from './digest.ts';
import { digestText, mix, TreeDigests } from './digest.ts';
import { areOtherWords, looksLikeIdentifier } from './identifiers.ts';
import { alignItems } from './items.ts';
import { areSortedAlike, idKeyOf, idOf, idsOf, keyFinder } from './json-ids.ts';
import { NONE } from './matching.ts';

const MARKS: Partial<Record<Kind, Trail['mark']>> = { added: 'new', reordered: 'order' };
/** A key that needs no quotes in a path. */
const PLAIN_KEY = /^[\p{L}\p{N}_$@-]+$/u;

/** What the places of one JSON document have in common. */
export interface JsonRoot extends Pick<Place, 'ancestry' | 'replaced'> {
  readonly location?: string;
  /** For a document inside a page: the path of its element, and the variable that it is assigned to. */
  readonly prefix?: string;
  readonly name?: string;
  /** `index` is of the item of the outermost list. */
  readonly lines?: (index: number) => readonly number[];
}

/** The way from the root to a value. Its path is worked out only on need. */
interface Trail {
  readonly parent: Trail | undefined;
  readonly step: string | number;
  readonly id?: string | undefined;
  readonly depth: number;
  /** Set where this item's partner is quite another. */
  readonly replacedBy?: Omit<ReplacedItem, 'place'> | undefined;
  /** It is the key itself that is compared, or an item that the app lacks. */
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
export function alignJson(app: Json, copy: Json, observer: Observer, root: JsonRoot = {}): void {
  new JsonAligner(observer, root).compare(app, copy, { parent: undefined, step: '', depth: 0 });
}

class JsonAligner {
  readonly #observer: Observer;
  readonly #root: JsonRoot;
  readonly #digests = new TreeDigests<Json[] | JsonObject>();

  constructor(observer: Observer, root: JsonRoot) {
    this.#observer = observer;
    this.#root = root;
  }

  compare(app: Json | undefined, copy: Json | undefined, trail: Trail): void {
    if (trail.depth > LIMITS.jsonDepth) throw new RangeError('JSON nested too deep');
    if (app === copy) return this.#observer.agree?.(this.#placeOf(trail), scalarText(app ?? null));
    if (Array.isArray(app) && Array.isArray(copy)) return this.#compareLists(app, copy, trail);
    if (isJsonObject(app) && isJsonObject(copy)) return this.#compareObjects(app, copy, trail);
    if (app === undefined || copy === undefined)
      return this.#differ(app === undefined ? 'added' : 'missing', trail, app, copy);
    if (jsonType(app) !== jsonType(copy))
      return this.#differ('type changed', trail, app, copy, { copyType: jsonType(copy) });
    this.#differ('changed', trail, app, copy, { values: [scalarText(app), scalarText(copy)] });
  }

  #child(
    app: Json | undefined,
    copy: Json | undefined,
    parent: Trail,
    step: string | number,
    more?: Partial<Trail>,
  ): void {
    if (app !== copy || this.#observer.agree)
      this.compare(app, copy, { parent, step, depth: parent.depth + 1, ...more });
  }

  #compareObjects(app: JsonObject, copy: JsonObject, trail: Trail): void {
    const newKeys = Object.keys(copy).filter((key) => !Object.hasOwn(app, key));
    if (newKeys.length === 0) {
      for (const key of Object.keys(app)) this.#child(app[key], ownValue(copy, key), trail, key);
      return;
    }
    const added = new Set(newKeys);
    const renamedKey = keyFinder(added, this.#observer.pairsOf);
    for (const key of Object.keys(app)) {
      const own = Object.hasOwn(copy, key) ? key : renamedKey(key);
      if (own !== undefined && added.delete(own)) this.#child(key, own, trail, key, { mark: 'key' });
      this.#child(app[key], own === undefined ? undefined : ownValue(copy, own), trail, key);
    }
    for (const key of added) this.#child(undefined, copy[key], trail, key);
  }

  #compareLists(app: Json[], copy: Json[], trail: Trail): void {
    if (app.length + copy.length === 0) return;
    const key = idKeyOf(app, copy);
    const idAt = (item: Json | undefined): string | undefined => key && idOf(item, key);
    if (app.length === 1 && copy.length === 1) return this.#child(app[0], copy[0], trail, 0, { id: idAt(app[0]) });
    const ids = key === undefined ? undefined : idsOf(app, copy, key, this.#observer.pairsOf);
    const matching = alignItems(app, copy, {
      ids,
      digest: (item, blindness) => this.#digest(item, blindness),
      fallbacks: [firstText],
    });
    matching.joinByPosition(matching.rest);
    const list: List = { location: this.#placeOf(trail).location, length: app.length };
    let state: string | undefined;
    const differ = (kind: Kind, step: number, ours: Json | undefined, theirs: Json | undefined): void => {
      state ??= key ? copy.map(idAt).join() : String(this.#digest(copy, 'tokens'));
      const mark = MARKS[kind];
      const own: Trail = { parent: trail, step, depth: trail.depth + 1, ...(mark && { mark }) };
      this.#differ(kind, own, ours, theirs, { copyState: state, list });
    };
    const replacedBy = (at: number, partner: number): Trail['replacedBy'] => {
      const [ours, theirs] = ids ? [ids[0](at), ids[1](partner)] : [labelOf(app[at]), labelOf(copy[partner])];
      if (ours === theirs) return undefined;
      return { list, label: String(theirs), differsInWords: differInWords(app[at], copy[partner], key) };
    };
    const outline = (items: Json[]): Json => (key ? items.map((item) => (item as JsonObject)[key] as Json) : items);
    const isInOwnOrder = key !== undefined && this.#observer.pairsOf !== undefined && areSortedAlike(app, copy, key);
    if (matching.isReordered && !isInOwnOrder) differ('reordered', 0, outline(app), outline(copy));
    for (let at = 0; at < app.length; at++) {
      const partner = matching.partners[at] as number;
      if (partner === NONE) differ('missing', at, app[at], undefined);
      else this.#child(app[at], copy[partner], trail, at, { id: idAt(app[at]), replacedBy: replacedBy(at, partner) });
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

  #differ(kind: Kind, trail: Trail, app: Json | undefined, copy: Json | undefined, more?: Partial<Difference>): void {
    const show = (value: Json | undefined): string | undefined => (value === undefined ? undefined : formatJson(value));
    this.#observer.differ({ kind, place: this.#placeOf(trail), app: show(app), copy: show(copy), ...more });
  }

  #placeOf(trail: Trail): Place {
    trail.place ??= trail.parent ? this.#childPlace(this.#placeOf(trail.parent), trail) : this.#rootPlace();
    return trail.place;
  }

  #rootPlace(): Place {
    const { prefix, name = '', location = '/body', ancestry, replaced, lines } = this.#root;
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
      lines: lines && ((): readonly number[] => lines(0)),
    };
  }

  #childPlace(parent: Place, { step, id, depth, mark, replacedBy }: Trail): Place {
    const { prefix, lines } = this.#root;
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
      lines: depth === 1 && lines && typeof step === 'number' ? (): readonly number[] => lines(step) : parent.lines,
    };
    return replacedBy ? { ...place, replaced: { place, ...replacedBy } } : place;
  }
}

function differInWords(app: Json | undefined, copy: Json | undefined, idKey: string | undefined): boolean {
  if (!isJsonObject(app) || !isJsonObject(copy)) return false;
  return Object.entries(app).some(([key, value]) => {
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
