/** What the route of a table begins with. */
export const TABLE_ROUTE = 'table ';

export interface TableShape {
  readonly name: string;
  readonly columns: readonly string[];
  /** The columns of its primary key, if it has one. */
  readonly key: readonly string[];
  /** The columns that a sequence fills. */
  readonly counters: readonly string[];
  /** By column: the table that its foreign key leads to. */
  readonly references: Readonly<Record<string, string>>;
}

/** Each row is the text of a JSON object. An updated one is in both lists. */
export interface ChangedTable extends TableShape {
  readonly gone: readonly string[];
  /** In the order in which they were written. */
  readonly come: readonly string[];
  /** Its changes are past the limit, and were not fetched. */
  readonly isTooLarge?: boolean;
}
