// A changed row is judged as a call is.

import { formatJson, type Json, type JsonObject } from '../../../core/content/json-tree.ts';
import { isWordy, looksRandom, UUID } from '../../../core/content/randomness.ts';
import { type Call, jsonCall } from '../../diff/calls/call.ts';
import { type ChangedTable, TABLE_ROUTE } from '../../diff/rows/changed-table.ts';
import { keyOf, picked, type RowChange, rowChanges } from '../../diff/rows/row-changes.ts';
import { matchRows } from '../../diff/rows/row-matching.ts';
import type { Ignores } from '../../verdict/ignore.ts';
import type { RouteTally } from '../tally/tally.ts';
import { type CallComparer, type MatchedCalls, type SideCalls, withWitness } from './call-comparer.ts';

export interface SideRows extends Omit<SideCalls, 'calls'> {
  readonly tables: readonly ChangedTable[];
}

export interface RunRows {
  readonly baseline: SideRows;
  readonly second?: SideRows | undefined;
  readonly mirror: SideRows;
  /** In milliseconds since 1970. */
  readonly startedAt: number;
  readonly endedAt: number;
}

/** As in `$2b$12$…` or `pbkdf2_sha256$600000$…`. */
const SALTED_HASH = /^(?:\$[\w-]+|[\w:-]+)(?:\$[\w=,+./-]*){2,}$/;
const SALT_OR_HASH = /(?<=\$)(?![a-z]=\d)[\w=+./-]{12,}(?=\$|$)/g;

/** Gives each changed row's part of the tally. Throws a RangeError past a limit. */
export function* compareRows(
  all: RunRows,
  calls: CallComparer,
  ignores: Ignores,
  tick: () => void,
): Generator<RouteTally> {
  const { baseline, second, mirror, startedAt, endedAt } = all;
  const tooLarge = [baseline, second, mirror].flatMap(
    (side) => side?.tables.filter(({ isTooLarge }) => isTooLarge) ?? [],
  );
  const tables = baseline.tables.filter(
    ({ name }) => !ignores.coversRoute(TABLE_ROUTE + name) && !tooLarge.some((table) => table.name === name),
  );
  const oldChanges = new Map(tables.map((table) => [table.name, rowChanges(table, table.columns)]));
  const [pairs, seconds] = [mirror, second].map((side) => side && matchRows(tables, side.tables, oldChanges, tick));
  const withoutCalls = (side: SideRows): SideCalls => ({ ...side, calls: [] });
  const sides = {
    baseline: withoutCalls(baseline),
    second: second && withoutCalls(second),
    mirror: withoutCalls(mirror),
    startedAt,
  };

  for (const table of tables) {
    const isLike = (own: RowChange, third: RowChange): boolean =>
      own.verb === third.verb && (own.verb === 'inserted' || keyOf(own.row, table.key) === keyOf(third.row, table.key));
    const matched = withWitness(pairs?.get(table.name) ?? [], seconds?.get(table.name) ?? [], isLike).map(
      ({ old, own, third }): MatchedCalls => {
        // What neither side has written was so before, or is a migration's doing.
        const written = new Set([...table.key, ...(old?.written ?? []), ...(own?.written ?? [])]);
        const asCall = (change: RowChange | undefined): Call | undefined => {
          if (!change) return undefined;
          const isWhole = change.verb === 'deleted' && table.key.length === 0;
          const row = withoutSalts(
            picked(
              change.row,
              table.columns.filter((column) => isWhole || written.has(column)),
            ),
          );
          return jsonCall(formatJson(old && own ? row : { [change.verb]: row }), endedAt, endedAt - startedAt);
        };
        return { old: asCall(old), own: asCall(own), third: asCall(third) };
      },
    );
    yield* calls.compareMatched({ ...sides, route: TABLE_ROUTE + table.name }, matched, secretsOf);
  }
}

/** The kind of hash and its cost are still compared. */
function withoutSalts(row: JsonObject): JsonObject {
  const plain = (value: Json): Json => {
    if (typeof value !== 'string') return value;
    if (SALTED_HASH.test(value)) return value.replace(SALT_OR_HASH, '…');
    return isSealed(value) ? '(a sealed value)' : value;
  };
  return Object.fromEntries(Object.entries(row).map(([column, value]) => [column, plain(value)]));
}

/** Compressed or encrypted, and signed, as a stored session is. Its pieces have other lengths each time. A JWT can be read. */
function isSealed(value: string): boolean {
  const [first = '', ...others] = value.replace(/^\./, '').split(/[.:]/);
  const isRandom = (piece: string): boolean => /^[\w+/=-]{40,}$/.test(piece) && /[A-Z]/.test(piece) && !isWordy(piece);
  return !first.startsWith('eyJ') && isRandom(first) && others.some(isRandom);
}

/** A table of tokens may keep them under any name. */
function secretsOf({ request }: Call): string[] {
  return (String(request.body).match(/[\w+/=-]{16,}/g) ?? []).filter((word) => looksRandom(word) && !UUID.test(word));
}
