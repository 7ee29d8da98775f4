import type { RedisAddress } from '../../config/redis-url.js';
import { Connection } from './connection.js';

const AT_STAKE = 'the totals and the halt';

/** Says which of Redis's settings could lose data. Rejects with a StoreError if it cannot connect. */
export async function redisWarnings(address: RedisAddress): Promise<string[]> {
  const connection = new Connection(address);
  try {
    await connection.open();
    // A missing password shows only at the first command, and must not pass for a hidden setting.
    await connection.send(['TIME']);
    return [await persistence(connection), await eviction(connection)].flat();
  } finally {
    connection.destroy();
  }
}

async function persistence(connection: Connection): Promise<string[]> {
  const appendOnly = (await info(connection, 'persistence')).get('aof_enabled');
  if (appendOnly === undefined) return [unreadable('appendonly', 'yes')];
  if (appendOnly === '0') {
    return [`Redis has appendonly off, so its restart can lose ${AT_STAKE}. Set appendonly yes`];
  }
  // INFO does not show this one.
  const [, sync] = await connection
    .send<string[]>(['CONFIG', 'GET', 'appendfsync'])
    .catch(() => []);
  if (sync === undefined) return [unreadable('appendfsync', 'always or everysec')];
  if (sync !== 'no') return [];
  return [
    `Redis has appendfsync no, so a crash of its machine can lose ${AT_STAKE}. Set appendfsync always or everysec`,
  ];
}

async function eviction(connection: Connection): Promise<string[]> {
  const memory = await info(connection, 'memory');
  const [limit, policy] = [memory.get('maxmemory'), memory.get('maxmemory_policy')];
  if (limit === '0' || policy === 'noeviction') return [];
  if (policy === undefined) return [unreadable('maxmemory-policy', 'noeviction')];
  return [
    `Redis has maxmemory-policy ${policy}, so it can drop the totals when it is full. Set maxmemory-policy noeviction`,
  ];
}

/** Managed servers often forbid CONFIG, and seldom INFO. */
async function info(connection: Connection, section: string): Promise<Map<string, string>> {
  const text = await connection.send<string>(['INFO', section]).catch(() => '');
  const fields = [...text.matchAll(/^(\w+):([\w-]+)\r?$/gm)];
  return new Map(fields.map(([, name = '', value = '']) => [name, value]));
}

function unreadable(setting: string, safe: string): string {
  return `Redis would not show its ${setting} setting. Make sure that it is ${safe}, or ${AT_STAKE} can be lost`;
}
