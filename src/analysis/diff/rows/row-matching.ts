// Which of one side's changed rows is which of the baseline's. Each side numbers its new rows by itself, so those are
// matched by what they hold, as calls are, and their ids are paired from that.

import { formatJson, type Json, type JsonObject, scalarText } from '../../../core/content/json-tree.ts';
import { isJumble, looksRandom } from '../../../core/content/randomness.ts';
import { addToGroup } from '../../../core/helpers/groups.ts';
import { type Call, jsonCall } from '../calls/call.ts';
import { matchCalls } from '../calls/call-matching.ts';
import type { ChangedTable, TableShape } from './changed-table.ts';
import { keyOf, picked, type RowChange, rowChanges } from './row-changes.ts';

/** One side is undefined for a change that only the other made. The other side's row has the baseline's ids. */
export type RowPair = readonly [old: RowChange | undefined, other: RowChange | undefined];

const ID_NAME = /(?:^|_)(?:id|ID)$|[a-z]I[dD]$/;
const LONG_ID = /[\w-]{10,}/g;

/** By table. A table or a column that the baseline lacks is left out. */
export function matchRows(
  baseline: readonly ChangedTable[],
  other: readonly ChangedTable[],
  oldChanges: ReadonlyMap<string, readonly RowChange[]>,
  tick: () => void,
): Map<string, RowPair[]> {
  const ids = new IdPairs();
  const own = new Map(other.map((table) => [table.name, table]));
  const matched = parentsFirst(baseline).map((table) => {
    const changes = rowChanges(own.get(table.name), table.columns);
    return { table, pairs: matchTable(table, oldChanges.get(table.name) ?? [], changes, ids, tick) };
  });
  return new Map(
    matched.map(({ table, pairs }) => [
      table.name,
      pairs.map(
        ([old, theirs]): RowPair => [old, theirs && { ...theirs, row: ids.translated(theirs.row, table, old?.row) }],
      ),
    ]),
  );
}

/** A table's ids help to match the rows that name them. `order_id` leads to `orders`, also where no foreign key says so. */
function parentsFirst(tables: readonly ChangedTable[]): ChangedTable[] {
  const changed = tables.filter(({ come }) => come.length > 0);
  const seen = new Set<ChangedTable>();
  const withParents = (table: ChangedTable): ChangedTable[] => {
    if (seen.has(table)) return [];
    seen.add(table);
    const stems = table.columns
      .filter((column) => ID_NAME.test(column))
      .map((column) => column.replace(/y?_?id$/i, '').toLowerCase());
    const isParent = ({ name }: TableShape): boolean =>
      Object.values(table.references).includes(name) ||
      stems.some((stem) => stem !== '' && name.toLowerCase().replace(/.*\./, '').startsWith(stem));
    return [...changed.filter(isParent).flatMap(withParents), table];
  };
  return tables.flatMap(withParents);
}

function matchTable(
  table: TableShape,
  old: readonly RowChange[],
  other: readonly RowChange[],
  ids: IdPairs,
  tick: () => void,
): RowPair[] {
  const ownId = ownIdOf(table, old);
  const keyFor = ({ verb, row }: RowChange): string | undefined =>
    table.key.length === 0 || (ownId && verb === 'inserted') ? undefined : `${verb} ${keyOf(row, table.key)}`;
  const translated = new Map(other.map((change) => [change, { ...change, row: ids.translated(change.row, table) }]));
  const byKey = new Map(Array.from(translated, ([change, asOld]) => [keyFor(asOld), change]));
  byKey.delete(undefined);
  const pairs = old.map((change): RowPair => [change, byKey.get(keyFor(change))]).filter(([, partner]) => partner);
  const taken = new Set(pairs.flat());

  for (const verb of ['inserted', 'updated', 'deleted']) {
    const [ours = [], theirs = []] = [old, other].map((side) =>
      side.filter((change) => change.verb === verb && !taken.has(change)),
    );
    // An older row is the same on both sides, so another key is another row.
    if (verb !== 'inserted' && table.key.length > 0) {
      pairs.push(
        ...ours.map((change): RowPair => [change, undefined]),
        ...theirs.map((change): RowPair => [undefined, change]),
      );
      continue;
    }
    const changeOf = new Map<Call | undefined, RowChange>();
    const asCall = (change: RowChange): Call => {
      const { row } = translated.get(change) ?? change;
      const call = jsonCall(
        formatJson(
          picked(
            row,
            table.columns.filter((column) => column !== ownId),
          ),
        ),
        0,
      );
      changeOf.set(call, change);
      return call;
    };
    for (const calls of matchCalls(ours.map(asCall), theirs.map(asCall), { pairsOf: () => [], tick })) {
      const [one, partner] = calls.map((call) => changeOf.get(call));
      if (ownId && one && partner) ids.add(table.name, partner.row[ownId] ?? null, one.row[ownId] ?? null);
      pairs.push([one, partner]);
    }
  }
  return pairs;
}

/** The key of a table whose new rows get it from a sequence, or by chance. */
function ownIdOf({ key, counters, references }: TableShape, changes: readonly RowChange[]): string | undefined {
  const [column] = key;
  if (column === undefined || key.length > 1 || column in references) return undefined;
  const isRandom = (id: Json | undefined): boolean => typeof id === 'string' && (looksRandom(id) || isJumble(id));
  return counters.includes(column) || changes.some(({ verb, row }) => verb === 'inserted' && isRandom(row[column]))
    ? column
    : undefined;
}

/** The baseline's id for each new row of the other side. */
class IdPairs {
  readonly #byId = new Map<string, { readonly table: string; readonly old: Json }[]>();

  add(table: string, own: Json, old: Json): void {
    addToGroup(this.#byId, scalarText(own), { table, old });
  }

  /** `partner` is the baseline's row, where that is known. It tells which table an undeclared link leads to. */
  translated(row: JsonObject, { name, key, references }: TableShape, partner?: JsonObject): JsonObject {
    const translate = (column: string, value: Json): Json => {
      if (value === null) return value;
      if (typeof value === 'object') return this.#withLongIds(value);
      const pairs = this.#byId.get(scalarText(value)) ?? [];
      const target = references[column] ?? (key.length === 1 && key[0] === column ? name : undefined);
      const isLink = target === undefined && ID_NAME.test(column);
      const pair = pairs.find(({ table, old }) => table === target || (isLink && old === partner?.[column]));
      return pair ? pair.old : this.#withLongIds(value);
    };
    return Object.fromEntries(Object.entries(row).map(([column, value]) => [column, translate(column, value)]));
  }

  /** A random id is known wherever it stands. */
  #withLongIds(value: Json): Json {
    if (typeof value === 'string')
      return value.replace(LONG_ID, (word) =>
        /^\d+$/.test(word) ? word : String(this.#byId.get(word)?.[0]?.old ?? word),
      );
    if (value === null || typeof value !== 'object') return value;
    if (Array.isArray(value)) return value.map((item) => this.#withLongIds(item));
    return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, this.#withLongIds(item)]));
  }
}
