import path from 'node:path';

export interface NameParts {
  readonly time: Date;
  readonly id: string;
  readonly type: number;
  readonly instance: string;
}

const PLACEHOLDER = /%(NS|[YmdHMSrti])/g;

/** In local time, as GoReplay's are. */
export function expandName(template: string, { time, id, type, instance }: NameParts): string {
  const twoDigits = (number: number): string => String(number).padStart(2, '0');
  const parts: Record<string, string> = {
    Y: String(time.getFullYear()),
    m: twoDigits(time.getMonth() + 1),
    d: twoDigits(time.getDate()),
    H: twoDigits(time.getHours()),
    M: twoDigits(time.getMinutes()),
    S: twoDigits(time.getSeconds()),
    NS: String(time.getMilliseconds() * 1e6),
    // An id can come from a recording, and must not lead to another folder.
    r: id.replace(/[^\w-]/g, '_'),
    t: String(type),
    i: instance,
  };
  return template.replace(PLACEHOLDER, (_, letter: string) => parts[letter] as string);
}

/** `shop.gor` gives `shop_0.gor`. */
export function chunkName(name: string, index: number): string {
  const extension = path.extname(name);
  return `${name.slice(0, name.length - extension.length)}_${index}${extension}`;
}

/** The index after the highest that `siblings` hold, so that a restart carries on in order. */
export function nextChunkIndex(name: string, siblings: readonly string[]): number {
  return siblings.reduce((next, sibling) => {
    const index = Number(/_(\d{1,9})(?:\.[^.]*)?$/.exec(sibling)?.[1]);
    return index >= next && sibling === path.basename(chunkName(name, index)) ? index + 1 : next;
  }, 0);
}
