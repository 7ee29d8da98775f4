import { resolve } from 'node:path';
import type { Config } from '../../config/config.js';
import { readKeyParts } from '../../config/key/key-parts.js';
import { Report } from '../../config/report.js';
import { Secret } from '../../config/secret.js';
import { SETTING_NAMES } from '../../config/settings.js';
import { readNamedFile, readSettings, type Sources } from '../../config/sources.js';
import { bypassesProxy } from '../../upstream/connector.js';
import { throwawayKey } from '../throwaway-key.js';
import { TRUST_VARIABLES } from './trust.js';

export interface PrivateProxy {
  readonly address: string;
  readonly token: string;
  /** The path of the certificates to trust. */
  readonly bundle: string;
}

/** A shorter secret, such as a passphrase, can turn up inside another value by chance. */
const SURELY_SECRET_LENGTH = 12;
const LOOPBACK = ['localhost', '127.0.0.1', '::1'];

/** Our own environment, less the secrets, with all that leads a client to the private proxy. */
export function childEnvironment(
  sources: Sources,
  config: Config,
  proxy: PrivateProxy,
): NodeJS.ProcessEnv {
  const { environment } = sources;
  const isSecret = secretFinder(sources);
  const kept = Object.entries(environment).filter(([name, value = '']) => !isSecret(name, value));
  // Python's requests sends no login unless there is a password.
  const proxyUrl = proxy.address.replace('//', `//exec:${proxy.token}@`);
  const noProxy = withoutCoinbase(environment.no_proxy || environment.NO_PROXY, config);
  const key = throwawayKey(config.key.signer.scheme);
  return {
    ...Object.fromEntries(kept),
    ...Object.fromEntries(TRUST_VARIABLES.map((name) => [name, proxy.bundle])),
    HTTPS_PROXY: proxyUrl,
    https_proxy: proxyUrl,
    NO_PROXY: noProxy,
    no_proxy: noProxy,
    NODE_USE_ENV_PROXY: '1',
    CB_PROXY_URL: `${proxy.address}/_proxy/t/${proxy.token}`,
    COINBASE_API_KEY: key.name,
    COINBASE_API_SECRET: key.secret,
    COINBASE_API_PASSPHRASE: key.passphrase,
  };
}

/** Reads the settings afresh: under `--demo`, a real key is not loaded, but must go all the same. */
function secretFinder(sources: Sources): (name: string, value: string) => boolean {
  const report = new Report();
  const settings = readSettings(sources, report);
  const key = readKeyParts(settings, report);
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

/** What is left of a secret however it was wrapped, escaped or quoted. */
function essence(text: string): string {
  return text.replace(/-----[A-Z ]+-----|\\+[nr]|[\s"'\\=]/g, '');
}

/** Loopback is added, so that CB_PROXY_URL and its token never go to a corporate HTTP_PROXY. */
function withoutCoinbase(noProxy = '', { interception }: Config): string {
  const hosts = [...(interception?.hosts.keys() ?? [])].map((host) => new URL(`https://${host}`));
  const mayCover = (entry: string): boolean =>
    // Some clients match any ending of a name, and not only whole labels.
    /coinbase/i.test(entry) ||
    hosts.some((url) => bypassesProxy(url, entry) || url.host.endsWith(entry.toLowerCase()));
  const entries = noProxy.split(/[\s,]+/).filter((entry) => entry !== '' && !mayCover(entry));
  return [...new Set([...entries, ...LOOPBACK])].join();
}
