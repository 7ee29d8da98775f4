import { lstatSync } from 'node:fs';
import { join } from 'node:path';
import {
  folderError,
  makeStateFolderForHalt,
  removeFlag,
  requireFolder,
  writeFlag,
} from './files.js';

const HALT_FILE = 'halt';

/** Throws a StoreError if the folder cannot be read. */
export function hasHaltFile(folder: string | undefined): boolean {
  if (folder === undefined) return false;
  try {
    return lstatSync(join(folder, HALT_FILE), { throwIfNoEntry: false }) !== undefined;
  } catch (error) {
    throw folderError(folder, error);
  }
}

export function setHaltFile(wanted: string | undefined, halted: boolean): void {
  const folder = requireFolder(wanted);
  try {
    if (!halted) {
      removeFlag(join(folder, HALT_FILE));
      return;
    }
    makeStateFolderForHalt(folder);
    // An existing file may be root's, and its presence is all that matters.
    if (!hasHaltFile(folder)) writeFlag(join(folder, HALT_FILE));
  } catch (error) {
    throw folderError(folder, error);
  }
}
