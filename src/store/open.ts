import type { Keeping } from '../config/keeping.js';
import type { Logger } from '../log.js';
import { folderStore } from './folder.js';
import type { Store } from './store.js';

/** Redis if there is one, and else the state folder. `account` names the rate budget to share. */
export async function openStore(keeping: Keeping, account: string, log: Logger): Promise<Store> {
  const { folder, isFolderChosen, redis } = keeping;
  if (!redis) return folderStore({ folder, required: isFolderChosen, log });
  const { redisStore } = await import('./redis/store.js');
  return redisStore({ ...redis, budgetName: account, log });
}
