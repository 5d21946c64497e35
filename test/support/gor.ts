import { GorReader } from '../../src/traffic/formats/gor/reader.ts';

/** The records in these pieces of a stream, and the offsets of its damage. */
export function readGor(pieces, maxBodyBytes = 1_000_000) {
  const [records, damage] = [[], []];
  const reader = new GorReader({
    maxBodyBytes,
    onRecord: (record) => records.push(record),
    onDamage: (offset) => damage.push(offset),
  });
  for (const piece of pieces) reader.push(piece);
  reader.finish();
  return { records, damage };
}
