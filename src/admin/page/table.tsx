import type { ComponentChildren, JSX } from 'preact';
import { useState } from 'preact/hooks';

export interface Column<Row> {
  readonly title: string;
  /** What it is sorted by, and shown as unless it has a `cell`. */
  value(row: Row): string | number;
  cell?(row: Row): ComponentChildren;
}

interface TableProps<Row> {
  readonly columns: readonly Column<Row>[];
  readonly rows: readonly Row[];
  keyOf(row: Row): string;
}

interface Order {
  readonly title: string;
  readonly isDescending: boolean;
}

/** A click on a title sorts by it: names from A, and numbers from the largest. The first column stays in view. */
export function Table<Row>({ columns, rows, keyOf }: TableProps<Row>): JSX.Element {
  const [order, setOrder] = useState<Order>();
  const sorting = columns.find(({ title }) => title === order?.title);
  const sorted = sorting
    ? rows.toSorted((a, b) => compare(sorting.value(a), sorting.value(b)) * (order?.isDescending ? -1 : 1))
    : rows;
  const sortBy = (column: Column<Row>): void => {
    const isNumber = rows.some((row) => typeof column.value(row) === 'number');
    setOrder({ title: column.title, isDescending: column === sorting ? !order?.isDescending : isNumber });
  };
  const direction = order?.isDescending ? 'descending' : 'ascending';
  return (
    <div class="table">
      <table>
        <thead>
          <tr>
            {columns.map((column) => (
              <th key={column.title} aria-sort={column === sorting ? direction : undefined}>
                <button type="button" onClick={() => sortBy(column)}>
                  {column.title}
                </button>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {sorted.map((row) => (
            <tr key={keyOf(row)}>
              {columns.map(({ title, value, cell = value }) => (
                <td key={title}>{cell(row)}</td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

function compare(one: string | number, other: string | number): number {
  return typeof one === 'number' && typeof other === 'number' ? one - other : String(one).localeCompare(String(other));
}
