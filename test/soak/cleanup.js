// Outlives the soak, to end its processes and remove its folder even after a SIGKILL.
import { rmSync } from 'node:fs';

let running = [];
process.on('message', (pids) => (running = pids));
process.on('disconnect', () => {
  for (const pid of running) {
    try {
      process.kill(pid, 'SIGKILL');
    } catch {
      // It has ended already.
    }
  }
  rmSync(process.argv[2], { recursive: true, force: true, maxRetries: 5 });
});
process.send('ready');
