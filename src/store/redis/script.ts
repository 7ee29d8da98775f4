const FIRST_WRITE = `redis.call('HSETNX', history, 'born', time[1] .. '.' .. time[2])`;

/** When the data was first written, how often it has changed since, and the script's own result. */
export type ScriptReply<T> = [born: string, changes: number, result: T];

/**
 * Wraps the body of a Lua script. The body gets `now` in milliseconds, and calls `changed()` when
 * it writes something that must not be lost. Each script starts with a write, so that a read-only
 * or full Redis rejects it before it has done anything. A read-only client leaves that write out.
 */
export function wrapScript(body: string, isReadOnly: boolean): string {
  return `
    local history = KEYS[1]
    local time = redis.call('TIME')
    local now = time[1] * 1000 + math.floor(time[2] / 1000)
    ${isReadOnly ? '' : FIRST_WRITE}
    local function changed() redis.call('HINCRBY', history, 'changes', 1) end
    local function body(KEYS) ${body} end
    local result = body({ unpack(KEYS, 2) }) or 0
    local stamp = redis.call('HMGET', history, 'born', 'changes')
    return { stamp[1] or '', tonumber(stamp[2] or 0), result }`;
}
