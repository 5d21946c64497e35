import { LIMITS } from '../../../core/limits.ts';
import { MONKEYS, SEPARATOR } from './record.ts';

const ANY_SEPARATOR = new RegExp(`\\r*\\n${MONKEYS.toString('latin1')}\\r*(?:\\n|$)`);
/** Finds the ends of a record's stamp and of its request line or status line. */
const FIRST_LINE_ENDS = /^\s*[^\r\n]*(\r*\n)[^\r\n]*HTTP\/1[^\r\n]*(\r*\n)/;
const DOUBT =
  'its line ends were changed, as by an editor or git, and its body cannot be restored. Take the file as it was written, and put "*.gor -text" in .gitattributes';

/** True when the first record's line ends are all of one kind. As written, it has both. */
export function hasChangedLineEnds(start: string): boolean {
  const [, stampEnd, lineEnd] = FIRST_LINE_ENDS.exec(start) ?? [];
  return (
    lineEnd === '\n' || (stampEnd !== undefined && stampEnd !== '\n' && !start.includes(SEPARATOR.toString('latin1')))
  );
}

/** Gives back the records of such a file as they were written, where their lengths leave no doubt. */
export async function* withLineEndsRestored(
  chunks: AsyncIterable<Buffer>,
  mostBytes: number,
  onDamage: (offset: number, problem: string) => void,
): AsyncGenerator<Buffer, void> {
  let rest = '';
  let offset = 0;
  let owed = 0;
  const restore = (piece: string): string => {
    const start = offset;
    offset += piece.length + SEPARATOR.length;
    // What follows a separator inside a body is no record, whatever it looks like.
    if (owed > 0) owed -= piece.length + SEPARATOR.length;
    else if (piece.trim() !== '') {
      const record = restoreRecord(piece);
      if (typeof record === 'string') return record + SEPARATOR.toString('latin1');
      owed = Math.min(record, mostBytes);
      onDamage(start, DOUBT);
    }
    return '';
  };
  let tail = '';
  for await (const chunk of chunks) {
    const text = chunk.toString('latin1');
    // Only new text is searched, so that a large record costs no more than its size.
    const hasSeparator = (tail + text).includes(MONKEYS.toString('latin1'));
    rest += text;
    tail = (tail + text).slice(-SEPARATOR.length * 2);
    if (rest.length > mostBytes * 2 + LIMITS.headBytes + text.length)
      throw new Error(`the record at offset ${offset} is too large, and ${DOUBT}`);
    if (!hasSeparator) continue;
    // With the dot, a separator counts only once its line has ended.
    const pieces = `${rest}.`.split(ANY_SEPARATOR);
    rest = (pieces.pop() as string).slice(0, -1);
    yield Buffer.from(pieces.map(restore).join(''), 'latin1');
  }
  yield Buffer.from(rest.split(ANY_SEPARATOR).map(restore).join(''), 'latin1');
}

/** Gives the record or, if its body is in doubt, how many bytes the body lacks at least. */
function restoreRecord(piece: string): string | number {
  const text = piece.trimStart();
  const blank = /\n\r*\n/.exec(text);
  const [stamp, ...lines] = text.slice(0, blank?.index).trimEnd().split(/\r*\n/);
  const head = `${stamp}\n${lines.join('\r\n')}\r\n\r\n`;
  const body = blank ? text.slice(blank.index + blank[0].length) : '';
  const spellings = [body, body.replace(/\r+\n/g, '\n'), body.replace(/\r*\n/g, '\r\n'), body.replaceAll('\r\n', '\n')];
  if (/^transfer-encoding: *chunked/im.test(head)) {
    const whole = spellings.map(dechunked).find((found) => found !== undefined) ?? (body === '' ? '' : undefined);
    return whole === undefined ? 0 : head.replace(/^transfer-encoding:.*/im, `Content-Length: ${whole.length}`) + whole;
  }
  const declared = /^content-length: *(\d+)/im.exec(head)?.[1];
  if (declared === undefined) return body.includes('\n') && body.trim() !== '' ? 0 : head + body.trim();
  // The answer to a HEAD states a length, and has no body.
  const fitting =
    body === '' && !stamp?.startsWith('1') ? '' : spellings.find(({ length }) => length === Number(declared));
  return fitting === undefined ? Number(declared) - (spellings[2] as string).length : head + fitting;
}

function dechunked(body: string): string | undefined {
  const sizeLine = /(?:^|\r?\n)([\da-f]{1,8})(?:;[^\r\n]*)?\r?\n/iy;
  let whole = '';
  for (let line = sizeLine.exec(body); line; line = sizeLine.exec(body)) {
    const size = Number.parseInt(line[1] as string, 16);
    if (size === 0) return whole;
    whole += body.slice(sizeLine.lastIndex, sizeLine.lastIndex + size);
    sizeLine.lastIndex += size;
  }
  return undefined;
}
