// The page imports this file too, so it holds no code of Node's.

import { counted } from '../helpers/numbers.ts';

/** The ways in which an isolated command reaches for something, each with its noun. */
export const CONTACTS = {
  call: 'call',
  mail: 'mail',
  handshake: 'failed TLS handshake',
  refused: 'refused connection',
  allowed: 'allowed connection',
  lookup: 'look-up',
} as const;

export type Contact = keyof typeof CONTACTS;

/** Something that an isolated command has called or looked up. */
export interface CallDestination {
  readonly kind: Contact;
  /** Such as `POST pay.test/v1/charges`, `mail.test:587` or `pay.test`. */
  readonly name: string;
  count: number;
  /** The calls that had no recorded answer, and the mails and connections that were turned down. */
  unanswered: number;
}

/** By kind and name. */
export type CallDestinations = Record<string, CallDestination>;

export function addDestination(total: CallDestinations, { kind, name, count, unanswered }: CallDestination): void {
  const key = `${kind} ${name}`;
  total[key] ??= { kind, name, count: 0, unanswered: 0 };
  total[key].count += count;
  total[key].unanswered += unanswered;
}

/** In the order of `CONTACTS`, and then the busiest first. */
export function listDestinations(destinations: CallDestinations = {}): CallDestination[] {
  const rankOf = ({ kind }: CallDestination): number => Object.keys(CONTACTS).indexOf(kind);
  return Object.values(destinations).sort((a, b) => rankOf(a) - rankOf(b) || b.count - a.count);
}

/** As in `6 calls, 2 with no recorded answer`. */
export function describeContacts({ kind, count, unanswered }: CallDestination): string {
  const failed = `, ${unanswered.toLocaleString('en')} ${kind === 'call' ? 'with no recorded answer' : 'turned down'}`;
  return counted(count, CONTACTS[kind]) + (unanswered > 0 ? failed : '');
}
