import { lstatSync } from 'node:fs';
import { join } from 'node:path';
import { folderError } from './folder-errors.js';

export const HALT_FILE = 'halt';

/** Throws a StoreError if the folder cannot be read. */
export function hasHaltFile(folder: string | undefined): boolean {
  if (folder === undefined) return false;
  try {
    return lstatSync(join(folder, HALT_FILE), { throwIfNoEntry: false }) !== undefined;
  } catch (error) {
    throw folderError(folder, error);
  }
}
