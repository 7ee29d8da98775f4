export const HEALTH_PATH = '/_proxy/health';
export const CA_PATH = '/_proxy/ca.pem';

export const isOwnPath = (path: string): boolean => /^\/_proxy(?:\/|$)/.test(path);
