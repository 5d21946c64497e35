import { countdown, mapInSlices } from '../../core/helpers/time.ts';
import { KB, LIMITS } from '../../core/limits.ts';
import type { Exchange } from '../../core/pipeline/exchange.ts';
import { toTransmissions } from '../../traffic/formats/conversations.ts';
import { type Address, localRecording, type TrafficLog, type Transmission } from '../../traffic/formats/recording.ts';
import { Secrets } from './secrets.ts';
import { STAND_IN_LENGTH } from './stand-in.ts';

interface Entry {
  readonly exchange: Exchange;
  readonly ends: { readonly client: Address; readonly server: Address };
  /** It stays the same list for as long as its bytes do. */
  stored: readonly Transmission[];
  /** The version of the secrets that `stored` hides. Undefined until it hides any. */
  version: number | undefined;
}

/** A recording that is quick to make. A secret may still stand in it as `REDACTED`. */
export interface Draft {
  readonly exchanges: readonly (readonly Transmission[])[];
  /** False when a later draft would differ, even with no more traffic. */
  readonly isFinal: boolean;
}

// More than a recording spends on one transmission's addresses, so that what is recorded can be read again.
const TRANSMISSION_OVERHEAD_BYTES = KB / 4;

/**
 * The exchanges of one recording, in the order that their requests began. A login's answer holds a token before any
 * header shows it to be a secret, so each new secret is sought in the older exchanges too.
 */
export class ExchangeLog {
  readonly #secrets = new Secrets();
  readonly #keepsSecrets: boolean;
  readonly #entries: (Entry | undefined)[] = [];
  #bytes = 0;

  constructor(keepsSecrets: boolean) {
    this.#keepsSecrets = keepsSecrets;
  }

  /** Keeps a place for a request that has begun. */
  reserve(): number {
    return this.#entries.push(undefined) - 1;
  }

  /** Gives the exchange as it has passed. Throws when there is no room for it. */
  put(place: number, exchange: Exchange, ends: Entry['ends']): Transmission[] {
    const stored = toTransmissions(exchange, ends.client, ends.server);
    const standInBytes = this.#keepsSecrets ? 0 : this.#secrets.learn(exchange) * STAND_IN_LENGTH;
    const bytes = stored.reduce((sum, { raw }) => sum + raw.length + TRANSMISSION_OVERHEAD_BYTES, standInBytes);
    if (this.#bytes + bytes > LIMITS.wholeRecordingBytes)
      throw new Error(`the recording would be over ${LIMITS.wholeRecordingBytes} bytes`);
    this.#bytes += bytes;
    this.#entries[place] = { exchange, ends, stored, version: undefined };
    return stored;
  }

  /** All that has been put so far, with stand-ins for its secrets. */
  async toRecording(): Promise<TrafficLog> {
    const entries = this.#entries.filter((entry) => entry !== undefined);
    await this.#secrets.hashed;
    await mapInSlices(entries, (entry) => this.#hideSecrets(entry));
    return localRecording(entries.flatMap(({ stored }) => stored));
  }

  /** It waits for no hash, and spends a limited time on the exchanges that an earlier draft had. */
  async toDraft(): Promise<Draft> {
    const entries = this.#entries.filter((entry) => entry !== undefined);
    const isStale = ({ version }: Entry): boolean => version !== this.#secrets.version;
    const longestStaleFirst = entries.filter(isStale).sort((a, b) => (a.version ?? -1) - (b.version ?? -1));
    const timeLeft = countdown(LIMITS.secretSearchMs);
    await mapInSlices(longestStaleFirst, (entry) => {
      if (entry.version === undefined || timeLeft() > 0) this.#hideSecrets(entry);
    });
    const isFinal = !this.#secrets.isHashing && !entries.some(isStale);
    return { exchanges: entries.map(({ stored }) => stored), isFinal };
  }

  #hideSecrets(entry: Entry): void {
    const { version } = this.#secrets;
    if (entry.version === version) return;
    entry.version = version;
    if (version === 0) return;
    const hidden = toTransmissions(this.#secrets.hide(entry.exchange), entry.ends.client, entry.ends.server);
    if (hidden.some(({ raw }, at) => !entry.stored[at]?.raw.equals(raw))) entry.stored = hidden;
  }
}
