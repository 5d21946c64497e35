import { JSONParser } from '@streamparser/json';
import type { Json } from '../../content/json-tree.ts';
import { messageOf } from '../../errors.ts';
import type { Request } from '../../http/message.ts';
import { KB } from '../../limits.ts';
import type { Exchange } from '../../pipeline/exchange.ts';
import { idMaker } from '../../pipeline/exchange.ts';
import type { OnDamage } from '../damage.ts';
import type { BodilessEntry, LeftOut } from './entry.ts';
import { readEntry } from './entry.ts';
import { HAR_CREATOR } from './write.ts';

export interface HarOptions {
  /** By default, the host with most entries. */
  readonly host?: string | undefined;
  readonly onLeftOut: (reason: LeftOut | 'other_host' | 'body_missing', head?: Request) => void;
  readonly onDamage: OnDamage;
  readonly onNote: (message: string) => void;
}

const NAMED_HOSTS = 10;

/** `wanted` may leave the port out. */
export function isHost(host: string, wanted: string): boolean {
  return host.toLowerCase() === wanted || host.toLowerCase().replace(/:\d+$/, '') === wanted;
}

/** One host's exchanges, in the order that they began. Throws when the text is not HAR. */
export async function readHar(
  chunks: AsyncIterable<Buffer>,
  { host, onLeftOut, onDamage, onNote }: HarOptions,
): Promise<Exchange[]> {
  const byHost = new Map<string, Exchange[]>();
  const bodiless: BodilessEntry[] = [];
  const nextId = idMaker();
  let [entries, isOurs] = [0, false];
  // An entry at a time, so that only the messages are held, and not the file's text as well.
  const parser = new JSONParser({
    paths: ['$.log.entries.*', '$.log.creator.name'],
    keepStack: false,
    stringBufferSize: 64 * KB,
  });
  parser.onValue = ({ key, value }): void => {
    if (key === 'name') isOurs = value === HAR_CREATOR;
    if (key === 'name') return;
    try {
      const read = readEntry(value as Json, nextId());
      if (typeof read === 'string') onLeftOut(read);
      else if ('head' in read) bodiless.push(read);
      else if (!byHost.get(read.host)?.push(read.exchange)) byHost.set(read.host, [read.exchange]);
    } catch (error) {
      onDamage(entries, messageOf(error));
    }
    entries++;
  };
  for await (const chunk of chunks) {
    try {
      parser.write(chunk);
    } catch {
      // The parser's own message would quote the file.
      throw new Error(`it is not valid JSON after ${entries} entries`);
    }
  }
  if (!parser.isEnded) throw new Error(`it is cut short after ${entries} entries`);
  if (entries === 0) throw new Error('it is JSON, but has no entries under "log", as HAR does');

  const hosts = [...byHost].sort(([, a], [, b]) => b.length - a.length);
  // What we wrote is one service's traffic, under however many names.
  const chosen =
    host === undefined
      ? isOurs
        ? hosts
        : hosts.slice(0, 1)
      : hosts.filter(([name]) => isHost(name, host.toLowerCase()));
  const others = hosts.filter((each) => !chosen.includes(each));
  const listed =
    others
      .slice(0, NAMED_HOSTS)
      .map(([name, { length }]) => `${name} (${length})`)
      .join(', ') + (others.length > NAMED_HOSTS ? ', and more' : '');
  if (chosen.length === 0 && others.length > 0) throw new Error(`it has no entry for ${host}. Its hosts are ${listed}`);
  if (others.length > 0)
    onNote(
      `only ${chosen.map(([name]) => name).join(', ')} is used. Left out: ${listed}. --input-host chooses another`,
    );
  for (const _ of others.flatMap(([, exchanges]) => exchanges)) onLeftOut('other_host');
  for (const entry of bodiless) {
    const isChosen = isOurs || chosen.length === 0 || chosen.some(([name]) => name === entry.host);
    onLeftOut(isChosen ? 'body_missing' : 'other_host', entry.head);
  }
  return chosen.flatMap(([, exchanges]) => exchanges).sort((a, b) => Number(a.nanoseconds - b.nanoseconds));
}
