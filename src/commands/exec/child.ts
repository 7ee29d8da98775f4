import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync } from 'node:fs';
import { constants } from 'node:os';
import { codeOf } from '../../error-code.js';
import { NAME } from '../../version.js';

export interface Ending {
  readonly started: boolean;
  readonly code: number | null;
  readonly signal?: NodeJS.Signals | null;
}

/** Listening for SIGUSR1 also keeps it from opening Node's debugger on the process with the key. */
const PASSED_ON = ['SIGINT', 'SIGQUIT', 'SIGTERM', 'SIGHUP', 'SIGUSR1', 'SIGUSR2'] as const;
const FROM_KEYBOARD: readonly NodeJS.Signals[] = ['SIGINT', 'SIGQUIT'];
/** A core dump of this process would put the key on disk. */
const DUMPS_CORE = /^SIG(?:QUIT|ILL|TRAP|ABRT|IOT|BUS|FPE|SEGV|XCPU|XFSZ|SYS)$/;

/**
 * Runs the program, and sees that each signal reaches it once. On a terminal it stays in our process
 * group, so the keyboard's signals reach it without us. Otherwise it gets a group of its own, so a
 * signal to our group reaches it only through us.
 */
export async function runChild(
  [file = '', ...args]: string[],
  env: NodeJS.ProcessEnv,
): Promise<Ending> {
  const detached = process.platform !== 'win32' && !hasTerminal();
  let pid: number | undefined;
  const passOn = (signal: NodeJS.Signals): void => {
    if (pid === undefined || (!detached && FROM_KEYBOARD.includes(signal))) return;
    try {
      process.kill(detached ? -pid : pid, signal);
    } catch {
      // It has just ended.
    }
  };
  for (const signal of PASSED_ON) process.on(signal, passOn);

  try {
    const child = spawn(file, args, { env, stdio: 'inherit', detached });
    ({ pid } = child);
    const [code, signal] = (await once(child, 'exit')) as [number | null, NodeJS.Signals | null];
    return { started: true, code, signal };
  } catch (error) {
    const code = codeOf(error);
    const fault =
      code === 'ENOENT'
        ? 'was not found. Check its name and PATH'
        : `cannot be run (${code}). Check that it is an executable file`;
    // The first word may be NAME=value, and the value a secret.
    console.error(`${NAME}: ${file.replace(/=.*/s, '=...')} ${fault}.`);
    return { started: false, code: code === 'ENOENT' ? 127 : 126 };
  } finally {
    pid = undefined;
  }
}

/** Ends this process by the signal that ended the child, if one did. */
export function exitCodeFor({ code, signal }: Ending): number {
  if (!signal) return code ?? 1;
  if (!DUMPS_CORE.test(signal)) process.removeAllListeners(signal).kill(process.pid, signal);
  // Where the signal did not end us, as with SIGPIPE or as PID 1, this is how a shell would tell it.
  return 128 + constants.signals[signal];
}

function hasTerminal(): boolean {
  try {
    closeSync(openSync('/dev/tty', 'r'));
    return true;
  } catch {
    return false;
  }
}
