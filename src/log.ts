import { destination, pino, stdTimeFunctions, type Logger } from 'pino';

export type { Logger };

/** A log that nobody reads must not stop orders: past this backlog, lines are dropped. */
const MAX_BACKLOG_BYTES = 16 * 1024 * 1024;
const FLUSH_TIMEOUT_MS = 1000;

export interface Log {
  readonly log: Logger;
  /** Writes out what is buffered. Nothing may be logged afterwards. */
  readonly flush: () => Promise<void>;
}

/** JSON lines, or readable lines on a terminal. */
export function openLog(level: string, to: { fd: number; isTTY: boolean } = process.stdout): Log {
  const output = destination({ dest: to.fd, sync: false, maxLength: MAX_BACKLOG_BYTES });
  // A full disk costs log lines, not the process.
  output.on('error', () => undefined);
  // At exit, pino would try for ever to write to a log that is blocked or full.
  process.prependOnceListener('exit', () => output.destroy());
  const log = pino(
    {
      level,
      base: null,
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      hooks: { streamWrite: to.isTTY ? (line) => toAscii(readable(line)) : toAscii },
    },
    output,
  );
  const flush = (): Promise<void> =>
    new Promise((resolve) => {
      setTimeout(resolve, FLUSH_TIMEOUT_MS);
      output.once('close', resolve).end();
    });
  return { log, flush };
}

/** JSON leaves C1 controls, line separators and direction marks raw, and terminals obey them. */
function toAscii(line: string): string {
  return line.replace(
    /[\u007f-\uffff]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

function readable(line: string): string {
  const { time, level, msg, ...fields } = JSON.parse(line) as Record<string, unknown>;
  const show = (value: unknown): string =>
    typeof value === 'string' && /^[\w./:[\]-]+$/.test(value) ? value : JSON.stringify(value);
  // What people look for comes first, and the long id last, where wrapping does least harm.
  const { status, method, path, ms, id, ...others } = fields;
  const isRequest = msg === 'request';
  const text = isRequest
    ? [status, method, path, typeof ms === 'number' && `${ms}ms`]
        .filter(Boolean)
        .map(show)
        .join(' ')
    : JSON.stringify(msg ?? '').slice(1, -1);
  const pairs = Object.entries(isRequest ? { ...others, id } : fields)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => ` ${name}=${show(value)}`);
  return `${String(time).slice(11, 23)} ${String(level).toUpperCase()} ${text}${pairs.join('')}\n`;
}
