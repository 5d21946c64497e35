import type { Request } from '../../../core/http/message.ts';
import type { OnDamage } from '../../formats/damage.ts';
import type { GorRecord } from '../../formats/gor/record.ts';

/** An empty batch is a pipe's lull. */
export type Batches = AsyncGenerator<GorRecord[], void>;

/** What a reader tells of a file, besides its records. */
export interface Listeners {
  readonly onDamage: OnDamage;
  readonly onLeftOut: (reason: string, head?: Request) => void;
  readonly onNote: (message: string) => void;
  readonly onWarning: (message: string) => void;
}

export interface RecordSource {
  /** The time of its first record. */
  readonly start: bigint;
  readonly open: () => Batches;
}

interface Cursor {
  readonly batches: Batches;
  batch: GorRecord[];
  at: number;
}

const timeOf = ({ batch, at }: Cursor): bigint => (batch[at] as GorRecord).nanoseconds;

/** Merges by time. A source is opened only when its time comes, so a year of hourly files costs no more than one. */
export async function* mergeByTime(sources: readonly RecordSource[]): Batches {
  if (sources.length === 1) return yield* (sources[0] as RecordSource).open();
  const unopened = sources.toSorted((a, b) => Number(a.start - b.start)).reverse();
  const cursors: Cursor[] = [];
  const refill = async (cursor: Cursor): Promise<void> => {
    const { value, done } = await cursor.batches.next();
    if (done) cursors.splice(cursors.indexOf(cursor), 1);
    else if (value.length === 0) await refill(cursor);
    else Object.assign(cursor, { batch: value, at: 0 });
  };
  const merged: GorRecord[] = [];
  try {
    while (cursors.length + unopened.length > 0) {
      let earliest = cursors[0];
      for (const cursor of cursors) if (timeOf(cursor) < timeOf(earliest as Cursor)) earliest = cursor;
      const next = unopened.at(-1);
      if (!earliest || (next && next.start < timeOf(earliest))) {
        const cursor = { batches: (unopened.pop() as RecordSource).open(), batch: [], at: 0 };
        cursors.push(cursor);
        await refill(cursor);
        continue;
      }
      merged.push(earliest.batch[earliest.at++] as GorRecord);
      if (earliest.at < earliest.batch.length) continue;
      yield merged.splice(0);
      await refill(earliest);
    }
  } finally {
    for (const { batches } of cursors) await batches.return();
  }
}
