import { formatJson, type JsonObject, parseJson } from '../../../core/content/json-tree.ts';
import type { ChangedTable } from './changed-table.ts';

/** What one side did to one row. */
export interface RowChange {
  readonly verb: 'inserted' | 'updated' | 'deleted';
  /** As it is now, or as it was before its deletion. */
  readonly row: JsonObject;
  /** The columns that it has written. */
  readonly written: readonly string[];
}

/** PostgreSQL leaves out a time's last zeros, which would read as another format. */
const SECONDS = /(?<="\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d)(?:\.(\d+))?(?=(?:\+00:00)?")/g;

/** Only the `columns` count, so that a write to any other is no change. */
export function rowChanges(table: ChangedTable | undefined, columns: readonly string[]): RowChange[] {
  if (!table) return [];
  const read = (text: string): JsonObject => {
    const row = parseJson(text.replace(SECONDS, (_, fraction = '') => `.${fraction.padEnd(6, '0')}`)) as JsonObject;
    return picked(row, [...table.key, ...columns]);
  };
  const gone = new Map(table.gone.map(read).map((row, at) => [keyOf(row, table.key) ?? `row ${at}`, row]));
  const changes = table.come.map(read).flatMap((row): RowChange | [] => {
    const key = keyOf(row, table.key) ?? '';
    const before = gone.get(key);
    gone.delete(key);
    const written = Object.keys(row).filter(
      (column) => formatJson(row[column] ?? null) !== formatJson(before?.[column] ?? null),
    );
    if (!before) return { verb: 'inserted', row, written };
    return written.length > 0 ? { verb: 'updated', row, written } : [];
  });
  return [...changes, ...Array.from(gone.values(), (row): RowChange => ({ verb: 'deleted', row, written: [] }))];
}

/** Undefined in a table with no key. */
export function keyOf(row: JsonObject, key: readonly string[]): string | undefined {
  return key.length === 0 ? undefined : formatJson(key.map((column) => row[column] ?? null));
}

export function picked(row: JsonObject, columns: readonly string[]): JsonObject {
  return Object.fromEntries(
    columns.flatMap((column) => (Object.hasOwn(row, column) ? [[column, row[column] ?? null]] : [])),
  );
}
