import type { Request } from '../../core/http/message.ts';

/** What is known of a record that cannot be used. */
export interface DamagedRecord {
  readonly isResponse?: boolean;
  readonly isTooLarge?: boolean;
  /** Without its body. */
  readonly request?: Request | undefined;
}

/** `position` is an offset, or the number of an entry or a transmission. */
export type OnDamage = (position: number, problem: string, record?: DamagedRecord) => void;
