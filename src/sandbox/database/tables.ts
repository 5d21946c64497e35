// What a copy holds, read on a connection of our own. All the work on rows is the server's, so our memory follows only
// what has changed.

import type { Client } from 'pg';
import type { ChangedTable, TableShape } from '../../analysis/diff/rows/changed-table.ts';

interface Table extends TableShape {
  /** Its rows, for a FROM clause. */
  readonly source: string;
}

/** What can still be fetched. */
export interface Room {
  rows: number;
  bytes: number;
}

function nameOf(table: string): string {
  return `(select case nspname when 'public' then '' else nspname || '.' end || relname from pg_class join pg_namespace space on space.oid = relnamespace where pg_class.oid = ${table})`;
}

const TABLES = `
  select ${nameOf('class.oid')} as name,
    case relkind when 'r' then 'only ' else '' end || format('%I.%I', nspname, relname) as source,
    array(select attname::text from pg_attribute where attrelid = class.oid and attnum > 0 and not attisdropped order by attnum) as columns,
    array(select attname::text from pg_index join pg_attribute on attrelid = indrelid and attnum = any(indkey)
      where indrelid = class.oid and indisprimary order by attnum) as key,
    array(select attname::text from pg_attribute left join pg_attrdef on (adrelid, adnum) = (attrelid, attnum)
      where attrelid = class.oid and (attidentity <> '' or pg_get_expr(adbin, adrelid) like 'nextval(%')) as counters,
    (select coalesce(jsonb_object_agg(attname, ${nameOf('confrelid')}), '{}') from pg_constraint
      join pg_attribute on attrelid = conrelid and array[attnum] = conkey
      where conrelid = class.oid and contype = 'f' and conparentid = 0) as "references"
  from pg_class class join pg_namespace space on space.oid = relnamespace
  where relkind in ('r', 'p') and not relispartition and nspname !~ '^(pg_|information_schema$)'
    and has_schema_privilege(space.oid, 'usage') and has_table_privilege(class.oid, 'select')
  order by 1`;

/** A row that has not been written to stays in its place, with the number of the transaction that made it. */
const SAME_VERSION = '(old.td_table, old.td_place, old.td_version) = (now.tableoid, now.ctid, now.xmin::text::bigint)';

export class Tables {
  readonly #client: Client;
  /** By name: the temporary table that holds its rows as they were, and its shape then. */
  readonly #snapshots = new Map<string, { readonly copy: string; readonly table: Table }>();

  constructor(client: Client) {
    this.#client = client;
  }

  /** By name: each table's columns, and a text that is another once its rows have changed. */
  async outline(): Promise<Map<string, { columns: readonly string[]; state: string }>> {
    const outline = new Map<string, { columns: readonly string[]; state: string }>();
    for (const { name, source, columns } of await this.#list()) {
      const { rows } = await this.#client.query(
        `select count(*) || ' ' || coalesce(sum(xmin::text::bigint), 0) as state from ${source}`,
      );
      outline.set(name, { columns, state: rows[0].state });
    }
    return outline;
  }

  /** A transaction's own snapshot would do without the copies, but it misses a TRUNCATE, and holds up CREATE INDEX. */
  async takeSnapshot(isWanted: (name: string) => boolean): Promise<void> {
    await this.#client.query('begin isolation level repeatable read');
    for (const table of (await this.#list()).filter(({ name }) => isWanted(name))) {
      const copy = `pg_temp.td_${this.#snapshots.size}`;
      await this.#client.query(
        `create table ${copy} as select tableoid as td_table, ctid as td_place, xmin::text::bigint as td_version, * from ${table.source}`,
      );
      await this.#client.query(`analyze ${copy} (td_table, td_place, td_version)`);
      this.#snapshots.set(table.name, { copy, table });
    }
    await this.#client.query('commit');
  }

  /** Each table, with what has changed since the snapshot. */
  async changes(isWanted: (name: string) => boolean, room: Room): Promise<ChangedTable[]> {
    await this.#client.query('begin isolation level repeatable read');
    const present = new Map((await this.#list()).map((table) => [table.name, table]));
    const dropped = [...this.#snapshots.values()].map(({ table }) => table).filter(({ name }) => !present.has(name));
    const all: ChangedTable[] = [];
    for (const { source, ...shape } of [...present.values(), ...dropped]) {
      const sides = [this.#snapshots.get(shape.name)?.copy, present.get(shape.name)?.source] as const;
      all.push({
        ...shape,
        ...(isWanted(shape.name) ? await this.#changedRows(...sides, room) : { gone: [], come: [] }),
      });
    }
    await this.#client.query('commit');
    return all;
  }

  async #list(): Promise<Table[]> {
    return (await this.#client.query<Table>(TABLES)).rows;
  }

  async #changedRows(
    before: string | undefined,
    after: string | undefined,
    room: Room,
  ): Promise<Pick<ChangedTable, 'gone' | 'come' | 'isTooLarge'>> {
    const nothing = 'select null::jsonb as row, 0::bigint as place where false';
    const gone = `select to_jsonb(old.*) - '{td_table,td_place,td_version}'::text[] as row, 0::bigint as place from ${before} old
      ${after ? `where not exists (select from ${after} now where ${SAME_VERSION})` : ''}`;
    const come = `select to_jsonb(now.*) as row, row_number() over (order by age(now.xmin) desc, now.ctid) as place from ${after} now
      ${before ? `where not exists (select from ${before} old where ${SAME_VERSION})` : ''}`;
    await this.#client.query(`drop table if exists pg_temp.td_changes;
      create table pg_temp.td_changes as with gone as (${before ? gone : nothing}), come as (${after ? come : nothing})
      select false as is_new, row::text, 0 as place from (select row from gone except all select row from come) lost
      union all select true, row::text, place from (select row from come except all select row from gone) fresh
        join (select row, min(place) as place from come group by row) first using (row)`);
    const [size] = (
      await this.#client.query(`select greatest(count(*) filter (where is_new), count(*) filter (where not is_new))::int as rows,
      coalesce(sum(octet_length(row)), 0)::float as bytes from pg_temp.td_changes`)
    ).rows;
    if (size.rows > room.rows || size.bytes > room.bytes) return { gone: [], come: [], isTooLarge: true };
    room.rows -= size.rows;
    room.bytes -= size.bytes;
    const { rows } = await this.#client.query<{ is_new: boolean; row: string }>(
      'select is_new, row from pg_temp.td_changes order by place, row',
    );
    const textsOf = (isNew: boolean): string[] => rows.filter(({ is_new }) => is_new === isNew).map(({ row }) => row);
    return { gone: textsOf(false), come: textsOf(true) };
  }
}
