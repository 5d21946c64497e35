import { isIP } from 'node:net';
import { LIMITS } from '../../core/limits.ts';
import { unmapped } from '../../core/net/address.ts';

/**
 * Apps refuse to call private addresses, so names get public ones. This block is not routed on the internet, and inside
 * the network every address is the network's own.
 */
const BLOCK = '11.77';
/** The proof of isolation looks this name up, and must get this address. */
export const PROOF_NAME = 'isolation-proof.test';
export const PROOF_ADDRESS = `${BLOCK}.0.1`;
/** What all names get once there are too many. Nothing is allowed there. */
const LAST_RESORT = `${BLOCK}.0.2`;
const LOCALHOST: readonly string[] = ['127.0.0.1', '::1'];
const PER_BLOCK = 250;

/** Gives each name an address of its own, so that a connection shows which host it is meant for. */
export class Addresses {
  readonly #byName = new Map<string, string>([[PROOF_NAME, PROOF_ADDRESS]]);
  readonly #byAddress = new Map<string, string>();

  /** All those at which a command reaches this host. */
  allOf(host: string): readonly string[] {
    if (host === 'localhost') return LOCALHOST;
    return [isIP(host) ? host : this.of(host)];
  }

  of(name: string): string {
    const known = this.#byName.get(name);
    if (known !== undefined) return known;
    const count = this.#byAddress.size;
    if (count >= LIMITS.lookedUpNames) return LAST_RESORT;
    const address = `${BLOCK}.${1 + Math.floor(count / PER_BLOCK)}.${1 + (count % PER_BLOCK)}`;
    this.#byName.set(name, address);
    this.#byAddress.set(address, name);
    return address;
  }

  /** The name that was given this address, or else the address itself. */
  hostAt(localAddress: string): string {
    const address = unmapped(localAddress);
    return this.#byAddress.get(address) ?? (LOCALHOST.includes(address) ? 'localhost' : address);
  }
}
