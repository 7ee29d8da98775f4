import { once } from 'node:events';
import { lstatSync, unlinkSync } from 'node:fs';
import { connect, type Server } from 'node:net';
import { codeOf } from '../../error-code.js';
import { bind } from './bind.js';

export async function listenOnSocket(server: Server, path: string, mode: number): Promise<void> {
  const existing = lstatSync(path, { throwIfNoEntry: false });
  if (existing) {
    if (!existing.isSocket()) {
      throw new Error(`CB_PROXY_SOCKET names ${path}, which is not a socket. Choose another path.`);
    }
    if (!(await isStale(path))) {
      throw new Error(
        `CB_PROXY_SOCKET names ${path}, which is already in use. Stop the other program, or choose another path.`,
      );
    }
    unlinkSync(path);
  }
  // A chmod afterwards would leave a moment in which anyone could connect.
  const umask = process.umask(~mode & 0o777);
  try {
    await bind(server, { path });
  } catch (error) {
    const message = `Cannot create CB_PROXY_SOCKET at ${path} (${codeOf(error)}). Check that its folder exists and is writable.`;
    throw new Error(message, { cause: error });
  } finally {
    process.umask(umask);
  }
}

async function isStale(path: string): Promise<boolean> {
  const socket = connect({ path });
  try {
    await once(socket, 'connect');
    return false;
  } catch (error) {
    return codeOf(error) === 'ECONNREFUSED';
  } finally {
    socket.destroy();
  }
}
