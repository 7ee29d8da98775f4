import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { readSettings, type Sources } from '../config/reading/sources.js';
import { Report } from '../config/report.js';
import { codeOf } from '../error-code.js';

const TIMEOUT_MS = 3000;
const REACHED_AT: Record<string, string> = {
  localhost: '127.0.0.1',
  '0.0.0.0': '127.0.0.1',
  '::': '::1',
};

/** Reads only where the proxy listens: a probe needs no key. */
export async function run(sources: Sources): Promise<number> {
  const report = new Report();
  const settings = report.resultOrThrow(
    readSettings({ ...sources, only: /^CB_PROXY_(?:HOST|PORT|SOCKET)$/ }, report),
  );
  const { CB_PROXY_SOCKET: socketPath, CB_PROXY_PORT: port } = settings;
  const host = REACHED_AT[settings.CB_PROXY_HOST] ?? settings.CB_PROXY_HOST;

  let failure: string;
  try {
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    const request = get({ socketPath, host, port, path: '/_proxy/health', agent: false, signal });
    const [{ statusCode = 0, headers }] = (await once(request, 'response')) as [IncomingMessage];
    if (statusCode === 200 && headers['x-proxy-request-id']) {
      console.log('ok');
      return 0;
    }
    failure = `another program answered ${statusCode}`;
  } catch (error) {
    const code = codeOf(error);
    failure = code === 'ABORT_ERR' ? 'timed out' : code;
  }
  const where = socketPath ?? `${host} port ${port}`;
  throw new Error(
    `No healthy proxy at ${where} (${failure}). Start it, or give the same address settings as it has.`,
  );
}
