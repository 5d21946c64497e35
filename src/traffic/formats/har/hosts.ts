// A browser's file mixes hosts. Only one is used, so that a third party's cookies never reach a mirror.

import { isWantedHost } from '../../../core/net/address.ts';
import type { HarEntry } from './entry.ts';
import type { Har } from './read.ts';
import { HAR_CREATOR } from './write.ts';

export interface HostChoice {
  /** The host that the user named. */
  readonly wanted: string | undefined;
  /** Where none was named, the one with most entries is chosen, among those that pass this test if any do. */
  readonly isPreferred?: ((host: string) => boolean) | undefined;
}

const NAMED_HOSTS = 10;

/** The entries of one host. Throws if the one that was named has none. */
export function entriesOfOneHost(har: Har, choice: HostChoice, onNote: (message: string) => void): readonly HarEntry[] {
  // What we wrote is one service's traffic, under however many names.
  if (har.creator === HAR_CREATOR && choice.wanted === undefined) return har.entries;
  const counts = new Map<string, number>();
  for (const { host, requestFlaw } of har.entries) {
    const isUsable = requestFlaw !== 'request body missing';
    counts.set(host, (counts.get(host) ?? 0) + Number(isUsable));
  }
  const hosts = [...counts].sort(([, a], [, b]) => b - a).map(([host]) => host);
  const chosen = choose(hosts, choice);
  const others = hosts.filter((host) => !chosen.includes(host));
  if (others.length > 0) {
    const named = others.slice(0, NAMED_HOSTS).map((host) => `${host} (${counts.get(host)})`);
    const listed = [...named, ...(others.length > NAMED_HOSTS ? ['and more'] : [])].join(', ');
    if (chosen.length === 0) throw new Error(`it has no entry for ${choice.wanted}. Its hosts are ${listed}`);
    onNote(`only ${chosen.join(', ')} is used. Left out: ${listed}. --input-host chooses another`);
  }
  return har.entries.filter(({ host }) => chosen.includes(host));
}

function choose(hosts: readonly string[], { wanted, isPreferred }: HostChoice): readonly string[] {
  if (wanted !== undefined) return hosts.filter((host) => isWantedHost(host, wanted));
  const preferred = isPreferred ? hosts.filter(isPreferred) : [];
  return (preferred.length > 0 ? preferred : hosts).slice(0, 1);
}
