import { delimiter } from 'node:path';
import { fileURLToPath } from 'node:url';

// The hooks stay in the installed package, so that a process that outlives `exec` can still start.
const NODE_HOOK = fileURLToPath(new URL('../../../preload/node.cjs', import.meta.url));
const PYTHON_HOOK_FOLDER = fileURLToPath(new URL('../../../preload/python', import.meta.url));

/** The variables that make Node and Python load the hooks before anything of the user's. */
export function preloadVariables({
  NODE_OPTIONS = '',
  PYTHONPATH = '',
}: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  if (PYTHON_HOOK_FOLDER.includes(delimiter)) {
    throw new Error(
      `PYTHONPATH cannot hold ${PYTHON_HOOK_FOLDER}, because of its "${delimiter}". Install the proxy in another folder, or use --no-preload.`,
    );
  }
  const option = `--require "${NODE_HOOK.replace(/["\\]/g, '\\$&')}"`;
  // Under another `exec`, the hooks are there already.
  const userFolders = PYTHONPATH === '' ? [] : PYTHONPATH.split(delimiter);
  return {
    NODE_OPTIONS: `${option} ${NODE_OPTIONS.replace(option, '').trim()}`.trim(),
    PYTHONPATH: [...new Set([PYTHON_HOOK_FOLDER, ...userFolders])].join(delimiter),
  };
}
