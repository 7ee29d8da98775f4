import { distance } from '../text.js';
import { LIMIT_FORMATS } from './limits.js';
import type { Report } from './report.js';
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

/** With one of these misspelt, and so off, orders would pass that the owner meant to stop. */
const GUARDS: string[] = [
  ...Object.values(LIMIT_FORMATS).map(({ variable }) => variable),
  'CB_PROXY_REDIS_URL',
  'CB_PROXY_REDIS_URL_FILE',
];
/** Too far from any name to be a slip of the finger, yet plainly meant as a limit. */
const LIKE_A_LIMIT =
  /^CB_?PROXY_\w*(?:DAILY|DEVIATION|ORDER|PRODUCT|SIDES?$|MAX_(?:PRICE|VALUE|NOTIONAL|SPEND|TRADE))/i;

/** Reports variables that look meant for the proxy, which would otherwise just have no effect. */
export function reportNearMisses(
  variables: Record<string, string | undefined>,
  only: RegExp | undefined,
  report: Report,
): void {
  const suspects = Object.entries(variables)
    .filter(([name, value]) => value && !isKnown(name) && !isInjectedAddress(value))
    .map(([name]) => name)
    .filter(
      (name) => name.length <= MAX_NAME_LENGTH && LIKE_OURS.test(name) && !INJECTED.test(name),
    )
    // Those with our prefix first, so that no number of other variables can crowd one out.
    .sort((a, b) => Number(/^cb/i.test(b)) - Number(/^cb/i.test(a)));
  // Comparing names is slow, and the wrong file may hold any number of them.
  for (const name of suspects.slice(0, MAX_COMPARED)) {
    const closest = closestSetting(name);
    const meant = closest
      ? [closest]
      : GUARDS.filter((guard) => LIKE_A_LIMIT.test(name) && !guard.includes('REDIS'));
    if (meant.some((each) => GUARDS.includes(each) && (!only || only.test(each)))) {
      report.problem(
        name,
        `is not a setting, so what it asks for would be off. Rename it to ${meant.length > 1 ? 'one of ' : ''}${meant.join(', ')}`,
      );
    } else if (closest) {
      report.warnings.push(`${name} is not a setting and is ignored. Did you mean ${closest}?`);
    } else if (name.startsWith('CB_PROXY_')) {
      report.warnings.push(`${name} is not a setting and is ignored.`);
    }
  }
}

function closestSetting(name: string): string | undefined {
  const simplify = (text: string): string => text.toUpperCase().replace('_API_', '_');
  const gap = (known: string): number =>
    Math.min(distance(name.toUpperCase(), known), distance(simplify(name), simplify(known)) + 1);
  return OWN_NAMES.filter((known) => gap(known) <= 2).sort((a, b) => gap(a) - gap(b))[0];
}
