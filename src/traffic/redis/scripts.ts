// A consumer group's scripts. Unless one says otherwise, its KEYS are the stream, the group's `passed` and `position`,
// and the count of all entries added. Its ARGV begin with the group's name and the worker's.

import { MB } from '../../core/limits.ts';

const BATCH_BYTES = 2 * MB;
const ENTRIES_PER_STEP = 4;

// A worker must be able to work on a full Redis, since its work is what makes room.
export const EVEN_WHEN_FULL = '#!lua flags=allow-oom';

const FIELD = `
local function field(list, name)
  for at = 1, #list, 2 do if list[at] == name then return list[at + 1] end end
end`;

// Redis's own count of what a group has read skips over trimmed entries, so the group keeps its place itself:
// `passed` is how many of all the entries ever added it has read or missed.
export const READ = `${FIELD}
local entries, bytes, most, isDrained = {}, 0, tonumber(ARGV[3]), false
while #entries < most and bytes < ${BATCH_BYTES} do
  local count = math.min(${ENTRIES_PER_STEP}, most - #entries)
  local reply = redis.call('XREADGROUP', 'GROUP', ARGV[1], ARGV[2], 'COUNT', count, 'STREAMS', KEYS[1], '>')
  isDrained = not reply
  if isDrained then break end
  for _, entry in ipairs(reply[1][2]) do
    entries[#entries + 1] = entry
    for _, value in ipairs(entry[2]) do bytes = bytes + #value end
  end
end
local length, stored = redis.call('XLEN', KEYS[1]), redis.call('GET', KEYS[2])
local passed = tonumber(stored or 0)
local added = passed + #entries
-- XINFO copies two whole entries. It is not needed at the stream's end, unless some may have been trimmed unread.
if not isDrained or (#entries > 0 and not (stored and length > #entries)) then
  added = field(redis.call('XINFO', 'STREAM', KEYS[1]), 'entries-added')
  if not added then return redis.error_reply('ERR a worker needs Redis 7 or later') end
end
local missed = 0
if #entries > 0 then
  missed = math.max(0, added - length - passed)
  passed = passed + missed + #entries
  redis.call('SET', KEYS[2], passed)
end
local position = tonumber(redis.call('GET', KEYS[4]) or 0) - (added - passed)
if #entries > 0 then redis.call('SET', KEYS[3], position) end
return {entries, missed, math.max(0, math.min(added - passed, length)), position, passed}`;

// A group is made anew when its stream was evicted. `position` is `passed`, counted over all such streams.
export const CREATE = `${FIELD}
redis.call('XGROUP', 'CREATE', KEYS[1], ARGV[1], 0, 'MKSTREAM')
local before = tonumber(redis.call('GET', KEYS[4]) or 0) - field(redis.call('XINFO', 'STREAM', KEYS[1]), 'entries-added')
local position = math.max(tonumber(redis.call('GET', KEYS[3]) or 0), tonumber(ARGV[3]))
redis.call('DEL', KEYS[2])
redis.call('SET', KEYS[3], math.max(0, before))
return math.max(0, before - position)`;

// An entry that is given back counts as never delivered, and as idle for long enough to be claimed at once.
export const GIVE_BACK = `
for at = 3, #ARGV do
  if #redis.call('XPENDING', KEYS[1], ARGV[1], ARGV[at], ARGV[at], 1, ARGV[2]) > 0 then
    redis.call('XCLAIM', KEYS[1], ARGV[1], ARGV[2], 0, ARGV[at], 'TIME', 1, 'RETRYCOUNT', 0, 'JUSTID')
  end
end`;

export const CLAIM = `
local reply = redis.call('XAUTOCLAIM', KEYS[1], ARGV[1], ARGV[2], ARGV[3], ARGV[4], 'COUNT', ${ENTRIES_PER_STEP * 4})
for _, entry in ipairs(reply[2]) do
  entry[3] = redis.call('XPENDING', KEYS[1], ARGV[1], entry[1], entry[1], 1)[1][4]
end
return reply`;

// Only what is still ours: XCLAIM alone would take an entry back from the worker that has claimed it.
export const RENEW = `
for at = 3, #ARGV do
  if #redis.call('XPENDING', KEYS[1], ARGV[1], ARGV[at], ARGV[at], 1, ARGV[2]) > 0 then
    redis.call('XCLAIM', KEYS[1], ARGV[1], ARGV[2], 0, ARGV[at], 'JUSTID')
  end
end`;

export const LEAVE = `
if #redis.call('XPENDING', KEYS[1], ARGV[1], '-', '+', 1, ARGV[2]) == 0 then
  redis.call('XGROUP', 'DELCONSUMER', KEYS[1], ARGV[1], ARGV[2])
end`;

// Books the next free moment, by Redis's clock, and returns the microseconds until then.
// Its key holds that moment, and its argument is the spacing.
export const BOOK_TURN = `${EVEN_WHEN_FULL}
local time = redis.call('TIME')
local now = time[1] * 1000000 + time[2]
local turn = math.max(now, tonumber(redis.call('GET', KEYS[1]) or 0))
local following = turn + ARGV[1]
redis.call('SET', KEYS[1], string.format('%.0f', following), 'PX', math.ceil((following - now) / 1000) + 1)
return turn - now`;

// Takes the lease if it is free, and renews it if it is ours. Its key is the lease, and its arguments are the worker and the time.
export const HOLD_LEASE = `${EVEN_WHEN_FULL}
  local time = redis.call('TIME')
  local now = time[1] * 1000 + math.floor(time[2] / 1000)
  -- Its end stands in its value, since a full Redis evicts keys that expire.
  local holder, ends = string.match(redis.call('GET', KEYS[1]) or '', '^(%S+) ?(%d*)$')
  if holder and holder ~= ARGV[1] and (tonumber(ends) or math.huge) > now then return 0 end
  if ARGV[2] == '0' then redis.call('DEL', KEYS[1]) else redis.call('SET', KEYS[1], string.format('%s %.0f', ARGV[1], now + ARGV[2])) end
  return 1`;
