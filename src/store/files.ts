import {
  closeSync,
  existsSync,
  fsyncSync,
  mkdirSync,
  openSync,
  statSync,
  unlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { codeOf } from '../error-code.js';
import { StoreError } from './store.js';

const ELSEWHERE = 'or set CB_PROXY_STATE_DIR to another folder';
const DENIED = `is closed to this user. Change its owner or permissions, ${ELSEWHERE}`;
const FULL = `is on a full disk. Free some space, ${ELSEWHERE}`;
const NOT_A_FOLDER = `is not a folder. Remove what is in its way, ${ELSEWHERE}`;
const FAULTS: Record<string, string> = {
  EACCES: DENIED,
  EPERM: DENIED,
  SQLITE_READONLY: DENIED,
  ENOSPC: FULL,
  EDQUOT: FULL,
  SQLITE_FULL: FULL,
  EEXIST: NOT_A_FOLDER,
  ENOTDIR: NOT_A_FOLDER,
  EROFS: `is on a read-only file system. Mount a writable volume there, ${ELSEWHERE}`,
};

export function folderError(folder: string, error: unknown): StoreError {
  if (error instanceof StoreError) return error;
  const code = codeOf(error, '');
  const fault =
    FAULTS[code] ??
    `cannot be used${code && ` (${code})`}. Check its disk and the permissions of its files, ${ELSEWHERE}`;
  return new StoreError(`the state folder ${folder} ${fault}`);
}

export function requireFolder(folder: string | undefined): string {
  if (folder !== undefined) return folder;
  throw new StoreError('this user has no home folder to keep state in. Set CB_PROXY_STATE_DIR');
}

/** Makes the folder, owner-only. One that exists keeps its mode: it may be a shared volume. */
export function makeStateFolder(wanted: string | undefined): string {
  const folder = requireFolder(wanted);
  try {
    const first = mkdirSync(folder, { recursive: true, mode: 0o700 });
    if (first !== undefined) syncFolder(dirname(first));
    return folder;
  } catch (error) {
    throw folderError(folder, error);
  }
}

/** Under sudo, the folder would be root's, and the user's proxy could not see a halt in it. */
export function refuseToMakeForAnother(folder: string): void {
  if (process.getuid?.() !== 0 || existsSync(folder)) return;
  let parent = dirname(folder);
  while (!existsSync(parent) && parent !== dirname(parent)) parent = dirname(parent);
  if (statSync(parent).uid === 0) return;
  throw new StoreError(
    `${parent} is another user's, whose proxy could not read a folder that root makes there. Run this as that user`,
  );
}

/** For a file whose presence is its meaning, so that a torn write does no harm. */
export function writeFlag(path: string): void {
  const text = `${JSON.stringify({ version: 1, time: new Date() })}\n`;
  writeFileSync(path, text, { mode: 0o600, flush: true });
  syncFolder(dirname(path));
}

export function removeFlag(path: string): void {
  try {
    unlinkSync(path);
    syncFolder(dirname(path));
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw error;
  }
}

/** A file's name survives a power cut only once its folder is synced. Windows cannot do that. */
function syncFolder(folder: string): void {
  if (process.platform === 'win32') return;
  const descriptor = openSync(folder, 'r');
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}
