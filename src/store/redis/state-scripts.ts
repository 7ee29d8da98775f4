import { script } from './script.js';

/**
 * A counter is one hash, so it cannot be lost in part: an amount under each bucket's expiry, their
 * `total`, and the `first` expiry. Amounts stay strings, since Lua's numbers are floats.
 */
const COUNTERS = `
  local function exceeds(a, b)
    return #a > #b or (#a == #b and a > b)
  end

  local function subtract(key, field, amount)
    if amount ~= '0' then redis.call('HINCRBY', key, field, '-' .. amount) end
  end

  local function prune(key)
    local first = math.huge
    for _, field in ipairs(redis.call('HKEYS', key)) do
      local expires = tonumber(field)
      if expires and expires <= now then
        subtract(key, 'total', redis.call('HGET', key, field))
        redis.call('HDEL', key, field)
      elseif expires then
        first = math.min(first, expires)
      end
    end
    if first == math.huge then redis.call('DEL', key) else redis.call('HSET', key, 'first', first) end
  end

  local function first(key)
    return tonumber(redis.call('HGET', key, 'first')) or math.huge
  end

  local function totals()
    local all = {}
    for i, key in ipairs(KEYS) do
      if first(key) <= now then prune(key) end
      all[i] = redis.call('HGET', key, 'total') or '0'
    end
    return all
  end`;

export const TOTALS = script(`${COUNTERS}
  return totals()`);

/**
 * Takes, for each key: the highest total that has room, the amount, the window and a bucket's width.
 * Returns the totals before, and then the buckets' expiries if it counted.
 */
export const CHARGE = script(`${COUNTERS}
  local before = totals()
  for i, total in ipairs(before) do
    local highest = ARGV[4 * i - 3]
    if highest:sub(1, 1) == '-' or exceeds(total, highest) then return { before } end
  end

  local expiries = {}
  for i, key in ipairs(KEYS) do
    local amount, window, width = unpack(ARGV, 4 * i - 2, 4 * i)
    local expires = math.ceil((now + window) / width) * width
    redis.call('HINCRBY', key, 'total', amount)
    redis.call('HINCRBY', key, expires, amount)
    redis.call('HSET', key, 'first', math.min(first(key), expires))
    if redis.call('PTTL', key) < expires - now then redis.call('PEXPIREAT', key, expires) end
    expiries[i] = expires
  end
  changed()
  return { before, expiries }`);

/** Takes, for each key: the bucket's expiry and the amount. */
export const GIVE_BACK = script(`${COUNTERS}
  for i, key in ipairs(KEYS) do
    local expires, amount = unpack(ARGV, 2 * i - 1, 2 * i)
    local held = redis.call('HGET', key, expires) or '0'
    if exceeds(amount, held) then amount = held end
    subtract(key, expires, amount)
    subtract(key, 'total', amount)
  end`);

export const IS_HALTED = script(`return redis.call('EXISTS', KEYS[1])`);
export const HALT = script(`redis.call('SET', KEYS[1], now) changed()`);
export const RESUME = script(`redis.call('DEL', KEYS[1]) changed()`);
