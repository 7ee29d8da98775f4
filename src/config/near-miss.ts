import { distance } from '../text.js';
import { isSettingName, SETTING_NAMES } from './settings.js';

const OWN_NAMES = SETTING_NAMES.filter((name) => /^(?:CB_PROXY|COINBASE)_/.test(name));

const MAX_NAME_LENGTH = 64;
const MAX_COMPARED = 100;
/** Two mistakes cannot spoil all three parts of either prefix. */
const LIKE_OURS = /^.{0,8}(?:cb|pro|xy|coi|nba|se_)/i;

/** What Kubernetes puts in every pod for each service, such as one named cb-proxy. */
const INJECTED = /_SERVICE_(?:HOST|PORT)|_PORT_\d+_(?:TCP|UDP|SCTP)/;

/** `exec` gives its child CB_PROXY_URL, and clients of `serve` take to the same name. */
const isKnown = (name: string): boolean => isSettingName(name) || name === 'CB_PROXY_URL';

export function isInjectedAddress(value: string): boolean {
  return /^(?:tcp|udp|sctp):\/\//.test(value);
}

/** Warns of variables that look meant for the proxy: a misspelt limit would otherwise just be off. */
export function nearMisses(variables: Record<string, string | undefined>): string[] {
  const suspects = Object.entries(variables)
    .filter(([name, value]) => value && !isKnown(name) && !isInjectedAddress(value))
    .map(([name]) => name)
    .filter(
      (name) => name.length <= MAX_NAME_LENGTH && LIKE_OURS.test(name) && !INJECTED.test(name),
    );
  // Comparing names is slow, and the wrong file may hold any number of them.
  return suspects.slice(0, MAX_COMPARED).flatMap((name) => {
    const closest = closestSetting(name);
    if (closest) return [`${name} is not a setting and is ignored. Did you mean ${closest}?`];
    return name.startsWith('CB_PROXY_') ? [`${name} is not a setting and is ignored.`] : [];
  });
}

function closestSetting(name: string): string | undefined {
  const simplify = (text: string): string => text.toUpperCase().replace('_API_', '_');
  const gap = (known: string): number =>
    Math.min(distance(name.toUpperCase(), known), distance(simplify(name), simplify(known)) + 1);
  return OWN_NAMES.filter((known) => gap(known) <= 2).sort((a, b) => gap(a) - gap(b))[0];
}
