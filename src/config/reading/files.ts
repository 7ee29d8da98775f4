import { closeSync, existsSync, fstatSync, openSync, readSync } from 'node:fs';
import { dirname } from 'node:path';
import { dropByteOrderMark, fromUtf16, TextError } from '../../text.js';

const MAX_FILE_BYTES = 1024 * 1024;

const FIXES: Record<string, string> = {
  ENOENT: 'does not exist. Correct the path',
  EACCES: 'this user may not read. Change its owner or mode',
  EISDIR: 'is a folder. Name the file itself (Docker mounts a missing file as a folder)',
};

/** A pipe, as from `<(pass show key)`, can be read only once. */
const pipes = new Map<string, Buffer>();

/** Reads a small text file in UTF-8 or UTF-16, with or without a byte-order mark. */
export function readTextFile(path: string): string {
  let bytes: Buffer;
  try {
    bytes = pipes.get(path) ?? readStart(path);
  } catch (error) {
    const code = (error as NodeJS.ErrnoException).code ?? 'unknown';
    const fix = FIXES[code] ?? `cannot be read (${code}). Give the file's path, not its contents`;
    throw new TextError(`names a file${looksLikePath(path) ? ` (${path})` : ''} that ${fix}`);
  }
  if (bytes.length > MAX_FILE_BYTES) {
    throw new TextError(
      'names a file that is too large (over 1 MiB). Check that it is the right file',
    );
  }
  // A stray byte from a code page does no harm in a comment. In a value it is refused later.
  const text = toUtf8(bytes).toString();
  if (text.includes('\0')) {
    throw new TextError('names a file that is binary or mixes encodings. Save it as UTF-8 text');
  }
  return text;
}

function toUtf8(bytes: Buffer): Buffer {
  // These files start with an ASCII character, which reveals UTF-16 even without a byte-order mark.
  if (bytes[1] === 0) return fromUtf16(bytes, 'utf-16le');
  if (bytes[0] === 0) return fromUtf16(bytes, 'utf-16be');
  return dropByteOrderMark(bytes);
}

/** Stops reading after the size limit, so that an endless file cannot fill memory. */
function readStart(path: string): Buffer {
  const file = openSync(path, 'r');
  try {
    // One buffer for all reads, since a pipe may give a byte at a time.
    const buffer = Buffer.allocUnsafe(MAX_FILE_BYTES + 1);
    let total = 0;
    for (let size = 1; size > 0 && total < buffer.length; total += size) {
      size = readSync(file, buffer, total, buffer.length - total, null);
    }
    const bytes = Buffer.from(buffer.subarray(0, total));
    if (!fstatSync(file).isFile()) pipes.set(path, bytes);
    return bytes;
  } finally {
    closeSync(file);
  }
}

/** People paste the secret itself into a `_FILE` variable, and that must not be printed. */
function looksLikePath(path: string): boolean {
  const folder = dirname(path);
  const inRealFolder = folder.length > 1 && existsSync(folder);
  return (
    /^[\w ./\\:~@-]+$/.test(path) && (inRealFolder || /\.(?:json|pem|txt|key|env|crt)$/.test(path))
  );
}

/** Trims, and drops one pair of quotes: Docker's env file and `echo` on Windows leave them in. */
export function unquote(text: string): string {
  const trimmed = text.trim();
  return /^(["'])(.*)\1$/s.exec(trimmed)?.[2]?.trim() ?? trimmed;
}
