import { codeOf } from '../error-code.js';
import { StoreError } from './store.js';

const OR_MOVE = 'or set CB_PROXY_STATE_DIR to another folder';
const DENIED = `is not accessible to this user. Change its owner or permissions, ${OR_MOVE}`;
const FULL = `is on a full disk. Free some space, ${OR_MOVE}`;
const NOT_A_FOLDER = `is not a folder. Remove the file that is in its way, ${OR_MOVE}`;
const PROBLEMS: Record<string, string> = {
  EACCES: DENIED,
  EPERM: DENIED,
  SQLITE_READONLY: DENIED,
  ENOSPC: FULL,
  EDQUOT: FULL,
  SQLITE_FULL: FULL,
  EEXIST: NOT_A_FOLDER,
  ENOTDIR: NOT_A_FOLDER,
  EROFS: `is on a read-only file system. Mount a writable volume there, ${OR_MOVE}`,
};

/** Explains an error of the file system. `subject` names the folder or file that it concerns. */
export function fileSystemError(subject: string, code: string): StoreError {
  const problem =
    PROBLEMS[code] ??
    `cannot be used${code && ` (${code})`}. Check its disk and the permissions of its files, ${OR_MOVE}`;
  return new StoreError(`${subject} ${problem}`);
}

export function folderError(folder: string, error: unknown): StoreError {
  if (error instanceof StoreError) return error;
  return fileSystemError(`the state folder ${folder}`, codeOf(error, ''));
}
