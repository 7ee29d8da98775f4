import { isSettingName, SETTING_NAMES } from './settings.js';

const OWN_NAMES = SETTING_NAMES.filter((name) => /^(?:CB_PROXY|COINBASE)_/.test(name));

/** What Kubernetes puts in every pod for each service, such as one named cb-proxy. */
const INJECTED = /_SERVICE_(?:HOST|PORT)|_PORT_\d+_(?:TCP|UDP|SCTP)/;

export function isInjectedAddress(value: string): boolean {
  return /^(?:tcp|udp|sctp):\/\//.test(value);
}

/** Warns of variables that look meant for the proxy: a misspelt limit would otherwise just be off. */
export function nearMisses(variables: Record<string, string | undefined>): string[] {
  return Object.entries(variables).flatMap(([name, value]) => {
    if (!value || isSettingName(name) || INJECTED.test(name) || isInjectedAddress(value)) return [];
    const simplify = (text: string): string => text.toUpperCase().replace('_API_', '_');
    const gap = (known: string): number =>
      Math.min(distance(name.toUpperCase(), known), distance(simplify(name), simplify(known)) + 1);
    const [closest] = OWN_NAMES.filter((known) => gap(known) <= 2).sort((a, b) => gap(a) - gap(b));
    if (closest) return [`${name} is not a setting and is ignored. Did you mean ${closest}?`];
    return name.startsWith('CB_PROXY_') ? [`${name} is not a setting and is ignored.`] : [];
  });
}

/** Levenshtein distance. */
function distance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      const replace = (row[j] ?? 0) + (a[i] === b[j] ? 0 : 1);
      next.push(Math.min(replace, (row[j + 1] ?? 0) + 1, (next[j] ?? 0) + 1));
    }
    row = next;
  }
  return row[b.length] ?? 0;
}
