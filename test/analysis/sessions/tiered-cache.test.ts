import assert from 'node:assert/strict';
import { test } from 'node:test';
import { TieredCache } from '../../../src/analysis/sessions/tiered-cache.ts';
import { numbered } from '../../support/network.ts';

const GUEST = { isUsed: false, isLoggedIn: false };
const USER = { isUsed: true, isLoggedIn: true };

function cacheAfter(...floods) {
  const cache = new TieredCache(60, () => 1);
  for (const [keys, standing] of floods) for (const key of keys) cache.set(key, {}, standing);
  return (keys) => keys.filter((key) => cache.peek(key)).length;
}

const [guests, users] = [numbered(500, 'guest'), numbered(500, 'user')];

test('one kind of entry may fill the whole cache', () => {
  assert.equal(cacheAfter([guests, GUEST])(guests), 60);
});

test('a flood of guests pushes out no user, even one that was stored again as a guest', () => {
  const some = users.slice(0, 40);
  assert.equal(cacheAfter([some, USER], [some, GUEST], [guests, GUEST])(some), 40);
});

test('users leave room for the guests who are about to log in', () => {
  const kept = cacheAfter([users, USER], [guests, GUEST]);
  assert.deepEqual([kept(users), kept(guests.slice(-10))], [50, 10]);
});

test('an entry that is used outlasts a flood of those that are not, and of older ones that were', () => {
  const cache = new TieredCache(60, () => 1);
  const entry = {};
  cache.set('token', entry, GUEST);
  assert.equal(cache.use('token', USER), entry);
  for (const key of guests) cache.set(key, {}, GUEST);
  for (const key of users) {
    cache.set(key, {}, USER);
    assert.equal(cache.use('token', USER), entry);
  }
  assert.equal(cache.use(users[0], USER), undefined);
});
