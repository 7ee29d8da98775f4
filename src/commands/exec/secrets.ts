import { resolve } from 'node:path';
import { readKeyParts } from '../../config/key/key-parts.js';
import {
  readNamedFile,
  readSecret,
  readSettings,
  type Sources,
} from '../../config/reading/sources.js';
import { parseRedisUrl } from '../../config/redis-url.js';
import { Report } from '../../config/report.js';
import { Secret } from '../../config/secret.js';
import { SETTING_NAMES } from '../../config/settings.js';

/** A shorter secret, such as a passphrase, can turn up inside another value by chance. */
const SURELY_SECRET_LENGTH = 12;

/**
 * Tells a variable that holds or names a secret of the proxy's.
 * It reads the settings afresh: under `--demo`, a real key is not loaded, but must go all the same.
 */
export function secretFinder(sources: Sources): (name: string, value: string) => boolean {
  const report = new Report();
  const settings = readSettings(sources, report);
  const key = readKeyParts(settings, report);
  const redis = readSecret(settings, 'CB_PROXY_REDIS_URL', report);
  const fileSettings = SETTING_NAMES.filter((name) => name.endsWith('_FILE')) as Parameters<
    typeof readNamedFile
  >[1][];
  // HTTPS_PROXY is replaced, and the child's HTTP_PROXY, which it needs, often has the same value.
  const valueSettings = SETTING_NAMES.filter(
    (name) => name !== 'HTTPS_PROXY' && settings[name] instanceof Secret,
  );

  const names = new Set<string>([...fileSettings, ...valueSettings]);
  const paths = fileSettings.flatMap((name) => (settings[name] ? [resolve(settings[name])] : []));
  const secrets = [
    ...valueSettings.map((name) => (settings[name] as Secret).reveal()),
    ...fileSettings.map((name) => readNamedFile(settings, name, report)?.text),
    ...[key?.name, key?.secret].map((part) => part?.text),
    ...tokensIn(readNamedFile(settings, 'CB_PROXY_CALLERS_FILE', report)?.text),
    redis && report.attempt('', () => parseRedisUrl(new Secret(redis.text)).password),
  ].flatMap((text) => essence(text ?? '') || []);

  return (name, value) => {
    const text = essence(value);
    const isIn = (secret: string): boolean =>
      secret.length < SURELY_SECRET_LENGTH ? text === secret : text.includes(secret);
    return (
      names.has(name) || (value !== '' && paths.includes(resolve(value))) || secrets.some(isIn)
    );
  };
}

function tokensIn(callersFile = ''): string[] {
  return [...callersFile.matchAll(/"token"\s*:\s*"((?:[^"\\]|\\.)*)"/g)].map(
    ([, token = '']) => token,
  );
}

/** What is left of a secret however it was wrapped, escaped or quoted. */
function essence(text: string): string {
  return text.replace(/-----[A-Z ]+-----|\\+[nr]|[\s"'\\=]/g, '');
}
