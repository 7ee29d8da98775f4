import { createHash } from 'node:crypto';

export interface Script {
  readonly source: string;
  readonly sha: string;
}

/** When the data was first written and how often it has changed since, then the body's result. */
export type Reply<T> = [born: string, changes: number, result: T];

/**
 * Gives a body `now` in milliseconds, and `changed()` to call when it writes what must last.
 * Every script starts with a write, so a read-only or full Redis fails it before it has done anything.
 */
export function script(body: string): Script {
  const source = `
    local history = KEYS[1]
    local time = redis.call('TIME')
    local now = time[1] * 1000 + math.floor(time[2] / 1000)
    redis.call('HSETNX', history, 'born', time[1] .. '.' .. time[2])
    local function changed() redis.call('HINCRBY', history, 'changes', 1) end
    local function body(KEYS) ${body} end
    local result = body({ unpack(KEYS, 2) }) or 0
    local stamp = redis.call('HMGET', history, 'born', 'changes')
    return { stamp[1], tonumber(stamp[2] or 0), result }`;
  return { source, sha: createHash('sha1').update(source).digest('hex') };
}
