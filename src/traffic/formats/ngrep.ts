import { isIP } from 'node:net';
import { decoderFor, markedCharset } from '../../core/content/charset.ts';
import { DuplicatorError } from '../../core/errors.ts';
import { restoreLineEnds } from './ngrep-http.ts';
import {
  type Address,
  formatEndpoint,
  formatNetworks,
  type Network,
  type TrafficLog,
  type Transmission,
  toAddress,
} from './recording.ts';

const ENDPOINT = String.raw`(<nil>|\S{1,80}:\d{1,5})`;
/** As in `T 2026/01/05 12:00:00.2 10.0.0.1:50123 -> 10.0.0.2:80 [AP] #4`. It captures the time and the two ends. */
const PACKET_LINE = String.raw`T (?:(\d{4}/\d\d/\d\d \d\d:\d\d:\d\d(?:\.\d{1,9})?) |\+[\d.]{1,20} )?${ENDPOINT} -> ${ENDPOINT}(?: \[\w{0,9}\])?(?: #\d{1,12})? ?`;
// A payload is followed by a line end, and then by a blank line or a row of progress marks.
const PACKET = new RegExp(
  String.raw`(?:^|\n#*\n|(?<=^#*|(?:^|\n)(?:interface|filter|match): [^\n]{0,1000})\n)${PACKET_LINE}(?=\n|$)`,
  'g',
);
/** As in `###^Cexit`, and then `12 received, 0 dropped`. */
const CLOSING_LINES = /\n(?:#*(?:\^C)?exit\n\d+ received[^\n]*\n?|#*\n?)$/;
/** Two spaces, and then `GET /`, `HTTP/1` or a row of hex. */
const INDENTED_START = /^ {2}(?:[A-Z]+ \S+|HTTP\/1|[\da-f]{2} )/;

/** A transmission, as ngrep printed it. */
interface Printed extends Omit<Transmission, 'raw'> {
  payload: string;
}

export function looksLikeNgrep(start: string): boolean {
  return /^(?:\xef\xbb\xbf)?(?:interface|input): /.test(start) || new RegExp(`^${PACKET_LINE}\r?$`, 'm').test(start);
}

/** Reads the output of `ngrep -W byline`. Unprintable bytes are dots there, so only ASCII bodies come back whole. */
export function parseNgrep(input: string | Buffer): TrafficLog {
  const text = plainText(Buffer.from(input));
  const packets = [...text.matchAll(PACKET)];
  if (packets.length === 0 && !looksLikeNgrep(text))
    throw new DuplicatorError('ERR_BAD_RECORDING', 'it is not the output of ngrep -W byline');

  const printed = joinPackets(text, packets);
  if (lacksByline(printed))
    throw new DuplicatorError(
      'ERR_BAD_RECORDING',
      'ngrep wrote it without -W byline, so its line ends are lost. Capture again with -W byline',
    );
  const header = text.slice(0, packets[0]?.index);
  return {
    networks: parseNetworks(/^interface: (.*)/m.exec(header)?.[1] ?? ''),
    filter: Buffer.from(/^filter: (.*)/m.exec(header)?.[1] ?? '', 'latin1').toString(),
    transmissions: printed.map(({ payload, ...rest }) => ({
      ...rest,
      raw: Buffer.from(restoreLineEnds(payload), 'latin1'),
    })),
  };
}

/** As Latin-1, with no byte-order mark, and with the line ends that ngrep wrote. */
function plainText(bytes: Buffer): string {
  const utf8 = markedCharset(bytes)?.startsWith('utf-16') ? Buffer.from(decoderFor(bytes).decode(bytes)) : bytes;
  const text = utf8.toString('latin1').replace(/^\xef\xbb\xbf/, '');
  return /^[^\n]*\r\n/.test(text) ? text.replaceAll('\r\n', '\n') : text;
}

/** Joins the packets that one side sent before the other spoke. */
function joinPackets(text: string, packets: readonly RegExpExecArray[]): Printed[] {
  const printed: Printed[] = [];
  const open = new Map<string, Printed>();
  for (const [index, packet] of packets.entries()) {
    const [line, time, src = '', dst = ''] = packet;
    const next = packets[index + 1];
    const rest = text.slice(packet.index + line.length, next?.index);
    const payload = (next ? rest : rest.replace(CLOSING_LINES, '')).slice('\n'.length);
    const earlier = src === '<nil>' ? undefined : open.get(`${src} ${dst}`);
    if (payload !== '') open.delete(`${dst} ${src}`);
    if (earlier) {
      earlier.payload += payload;
      continue;
    }
    const begun = {
      src: parseEndpoint(src),
      dst: parseEndpoint(dst),
      payload,
      ...(time && { time: Date.parse(time) }),
    };
    printed.push(begun);
    if (payload !== '') open.set(`${src} ${dst}`, begun);
  }
  return printed;
}

/** Without that option, ngrep indents its payloads, and shows line ends as dots like any other byte. */
function lacksByline(printed: readonly Printed[]): boolean {
  const isIndented = ({ payload }: Printed): boolean => payload.startsWith('  ') || payload.trim() === '';
  return printed.every(isIndented) && printed.some(({ payload }) => INDENTED_START.test(payload));
}

function parseEndpoint(text: string): Address | undefined {
  const colon = text.lastIndexOf(':');
  const address = toAddress(text.slice(0, colon).replace(/^\[|\]$/g, ''), Number(text.slice(colon + 1)));
  if (text !== '<nil>' && !isIP(address.ip))
    throw new DuplicatorError('ERR_BAD_RECORDING', `${JSON.stringify(text)} is not an address`);
  return text === '<nil>' ? undefined : address;
}

function parseNetworks(line: string): Network[] {
  const pairs = line.split(/[\s()[\],]+/).map((word) => word.split('/'));
  return pairs.flatMap(([ip = '', mask = '']) => (isIP(ip) && isIP(mask) ? [{ ip, mask }] : []));
}

/** As ngrep would print it: every byte that is not printable ASCII is a dot, so nothing can act on a terminal. */
export function formatNgrep(recording: TrafficLog): string {
  const harmless = (text: string): string => text.replace(/[^\n\x20-\x7e]/g, '.');
  const oneLine = (text: string): string => harmless(text).replaceAll('\n', '.');
  const lookalike = new RegExp(`^T(?=${PACKET_LINE.slice(1)}$)`, 'gm');
  const packets = recording.transmissions.map(({ src, dst, raw }) => {
    const payload = harmless(raw.toString('latin1')).replace(lookalike, '.');
    return `\n${oneLine(`T ${formatEndpoint(src)} -> ${formatEndpoint(dst)}`)} [AP]\n${payload}\n`;
  });
  // The closing blank line keeps a last payload that ends in # from being read as progress marks.
  return `interface: any (${oneLine(formatNetworks(recording).join(' '))})\nfilter: ${oneLine(recording.filter)}\n${packets.join('')}\n`;
}
