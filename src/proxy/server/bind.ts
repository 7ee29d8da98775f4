import { once } from 'node:events';
import type { ListenOptions, Server } from 'node:net';

export async function bind(server: Server, options: ListenOptions): Promise<void> {
  await once(server.listen(options), 'listening');
  // Running out of file descriptors costs one connection, not the process.
  server.on('error', () => undefined);
}
