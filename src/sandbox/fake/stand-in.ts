// A stand-in takes a secret's place in a recording. It holds its salt, so that a fake can tell whether a value is that secret.

import { createHash, randomBytes, type ScryptOptions, scrypt, scryptSync } from 'node:crypto';
import { promisify } from 'node:util';
import { decodedCookie } from '../../core/content/cookies.ts';
import { memoized } from '../../core/helpers/memo.ts';

/** As in `standin_SALT_HASH`. No format needs to escape it. Changing any of this would break stored recordings. */
export const STAND_IN: RegExp = /standin_[0-9a-f]{16}_[0-9a-f]{24}/;
const SALT_BYTES = 8;
const HASH_BYTES = 12;
export const STAND_IN_LENGTH: number = 'standin__'.length + 2 * (SALT_BYTES + HASH_BYTES);

/** A long secret is hard to guess as it is, and may be a cookie that changes with every answer. */
const LONG_SECRET = 32;
const COSTS = { short: 2 ** 14, long: 2 ** 10 };

const slowHash = promisify<string, string, number, ScryptOptions, Buffer>(scrypt);

/** What every stand-in of one new file begins with. */
export function newSalt(): string {
  return `standin_${randomBytes(SALT_BYTES).toString('hex')}_`;
}

export async function standInFor(secret: string, salt: string): Promise<string> {
  const { digest, cost } = hashInputOf(secret);
  return salt + (await slowHash(digest, salt, HASH_BYTES, { cost })).toString('hex');
}

/** True for the secret, and for the stand-in itself, which a client has from an earlier answer. */
export function standsFor(standIn: string, value: string): boolean {
  if (STAND_IN.test(value)) return value === standIn;
  const salt = standIn.slice(0, -2 * HASH_BYTES);
  const { digest, cost } = hashInputOf(value);
  return standIn === salt + rememberedHash([digest, salt, cost].join(' '));
}

const rememberedHash = memoized((inputs: string): string => {
  const [digest = '', salt = '', cost] = inputs.split(' ');
  return scryptSync(digest, salt, HASH_BYTES, { cost: Number(cost) }).toString('hex');
});

/** The digest is the same however the secret is escaped, and short enough to be remembered by. */
function hashInputOf(secret: string): { digest: string; cost: number } {
  const plain = decodedCookie(secret);
  return {
    digest: createHash('sha256').update(plain).digest('base64'),
    cost: plain.length < LONG_SECRET ? COSTS.short : COSTS.long,
  };
}
