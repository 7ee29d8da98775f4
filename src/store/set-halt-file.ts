import { join } from 'node:path';
import { makeStateFolderForHalt, removeFlag, requireFolder, writeFlag } from './files.js';
import { folderError } from './folder-errors.js';
import { HALT_FILE, hasHaltFile } from './halt-file.js';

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
