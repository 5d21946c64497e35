import { promisify } from 'node:util';
import zlib from 'node:zlib';
import { MB } from '../../core/limits.ts';
import { toExchanges } from '../../traffic/formats/conversations.ts';
import { encodeTransmissions, joinTransmissions } from '../../traffic/formats/gob/recording.ts';
import { encodeExchange, joinRecords } from '../../traffic/formats/gor/record.ts';
import { withSeparatorsSplit } from '../../traffic/formats/gor/separators.ts';
import { encodeEntries, joinEntries } from '../../traffic/formats/har/write.ts';
import type { TrafficLog } from '../../traffic/formats/recording.ts';
import { writeWholeFile } from '../../traffic/formats/whole-file.ts';

/** A file is joined from parts, each of which holds whole exchanges. */
interface Format {
  encode(part: TrafficLog): Promise<Buffer> | Buffer;
  join(parts: readonly Buffer[], whole: TrafficLog): Buffer;
}

const FORMATS = {
  gzob: { encode: encodeTransmissions, join: joinTransmissions },
  har: {
    encode: (part) => encodeEntries(toExchanges(part, Date.now())),
    join: (parts, { transmissions }) => joinEntries(parts, transmissions[0]?.time || Date.now()),
  },
  gor: {
    encode: async (part) =>
      joinRecords(await Promise.all(toExchanges(part, Date.now()).flatMap(encodeExchange).map(withSeparatorsSplit))),
    join: (parts) => Buffer.concat(parts),
  },
} satisfies Record<string, Format>;

const gzip = promisify(zlib.gzip);

/** The name chooses the format: .har or .gor, either perhaps with .gz, and otherwise .gzob. Never leaves half a file. */
export async function writeLog(file: string, recording: TrafficLog): Promise<void> {
  await writeParts(file, recording, [await encodePart(file, recording)], zlib.constants.Z_DEFAULT_COMPRESSION);
}

export async function encodePart(file: string, part: TrafficLog): Promise<Buffer> {
  return formatOf(file).format.encode(part);
}

export async function writeParts(
  file: string,
  whole: TrafficLog,
  parts: readonly Buffer[],
  level: number,
): Promise<void> {
  const { format, isGzipped } = formatOf(file);
  const bytes = format.join(parts, whole);
  await writeWholeFile(file, isGzipped ? await gzip(bytes, { level, chunkSize: 4 * MB }) : bytes);
}

function formatOf(file: string): { format: Format; isGzipped: boolean } {
  const [, name = 'gzob', gz] = /\.(har|gor)(\.gz)?$/.exec(file.toLowerCase()) ?? [];
  return { format: FORMATS[name as keyof typeof FORMATS], isGzipped: name === 'gzob' || gz !== undefined };
}
