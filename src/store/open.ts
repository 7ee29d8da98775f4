import type { StateLocation } from '../config/state-location.js';
import type { Logger } from '../log.js';
import { folderStore } from './folder.js';
import type { Store } from './store.js';

export interface Use {
  readonly log: Logger;
  /** Names the rate budget to share. */
  readonly account?: string;
  readonly hasLimits?: boolean;
}

/** Redis if there is one, and else the state folder. */
export async function openStore(state: StateLocation, use: Use): Promise<Store> {
  const { folder, isFolderChosen, redis } = state;
  const { log, account = '', hasLimits = false } = use;
  // A proxy that only signs must run for a user who cannot read their own home.
  if (!redis) return folderStore({ folder, required: isFolderChosen || hasLimits, log });
  const { redisStore } = await import('./redis/store.js');
  return redisStore({ ...redis, budgetName: account, log });
}
