export const HEALTH_PATH = '/_proxy/health';
export const HALT_PATH = '/_proxy/halt';
export const CA_PATH = '/_proxy/ca.pem';

/** A probe, the `halt` command and a client that has no CA yet must work without a token. */
export const PATHS_WITHOUT_TOKEN: readonly string[] = [HEALTH_PATH, HALT_PATH, CA_PATH];

export const isOwnPath = (path: string): boolean => /^\/_proxy(?:\/|$)/.test(path);
