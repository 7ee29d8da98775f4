export const LEASE_MS = 2000;
const FORGET_WAITER_MS = 200;

/**
 * The first key holds the permits in use, scored by when each is free again. The second holds the
 * waiting replicas. Returns how many permits were granted, and the time until the next one is free.
 *
 * The free permits are divided round-robin among the waiting replicas, and the calling replica takes
 * only its own part. The rest stay free, so a cancel that arrives meanwhile can still get one.
 */
export const TAKE = `
  local permits, waiting = KEYS[1], KEYS[2]
  local replica, batch, rate = ARGV[1], ARGV[2], tonumber(ARGV[3])
  local wanted, urgent = tonumber(ARGV[4]), ARGV[5] == 'true'

  local waiters, me, fewest = {}, nil, nil
  local fields = redis.call('HGETALL', waiting)
  for i = 1, #fields, 2 do
    local waiter = cjson.decode(fields[i + 1])
    if waiter.polled + ${FORGET_WAITER_MS} < now then
      redis.call('HDEL', waiting, waiter.replica)
    elseif waiter.replica ~= replica then
      table.insert(waiters, waiter)
      if waiter.urgent == urgent then fewest = math.min(fewest or math.huge, waiter.turns) end
    elseif waiter.urgent == urgent then
      me = waiter
    end
  end
  -- A new replica starts level with others of its priority, so that it cannot starve them.
  me = me or { replica = replica, urgent = urgent, since = now, turns = fewest or 0 }
  me.wanted, me.polled = wanted, now
  table.insert(waiters, me)

  local function precedes(a, b)
    if a.urgent ~= b.urgent then return a.urgent end
    if a.turns ~= b.turns then return a.turns < b.turns end
    if a.since ~= b.since then return a.since < b.since end
    return a.replica < b.replica
  end

  redis.call('ZREMRANGEBYSCORE', permits, '-inf', now)
  for _ = 1, rate - redis.call('ZCARD', permits) do
    if me.wanted <= 0 then break end
    local head = me
    for _, waiter in ipairs(waiters) do
      if waiter.wanted > 0 and precedes(waiter, head) then head = waiter end
    end
    head.wanted, head.turns = head.wanted - 1, head.turns + 1
  end

  local granted = wanted - me.wanted
  for i = 1, granted do redis.call('ZADD', permits, now + ${LEASE_MS}, batch .. ':' .. i) end
  if granted > 0 then redis.call('PEXPIRE', permits, ${LEASE_MS}) end
  if me.wanted > 0 then
    redis.call('HSET', waiting, replica, cjson.encode(me))
    redis.call('PEXPIRE', waiting, ${FORGET_WAITER_MS})
  else
    redis.call('HDEL', waiting, replica)
  end

  local soonest = redis.call('ZRANGE', permits, 0, 0, 'WITHSCORES')[2]
  return { granted, soonest and soonest - now or ${LEASE_MS} }`;

/** Takes a delay, which is at most one lease, and the permits that become free after it. */
export const FREE_AFTER = `
  for i = 2, #ARGV do redis.call('ZADD', KEYS[1], now + ARGV[1], ARGV[i]) end
  redis.call('PEXPIRE', KEYS[1], ${LEASE_MS})`;
