import { distance } from '../../text.js';
import type { Report } from '../report.js';
import { isSettingName, LIMIT_SETTINGS, SETTING_NAMES, SETTINGS } from '../settings.js';

const OWN_NAMES = SETTING_NAMES.filter((name) => /^(?:CB_PROXY|COINBASE)_/.test(name));

const MAX_NAME_LENGTH = 64;
/** Longer than a misspelt `_FILE`. */
const MIN_SECRET_LENGTH = 8;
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

const LIMITS: string[] = [...LIMIT_SETTINGS];
const STATE = [
  'CB_PROXY_STATE_DIR',
  'CB_PROXY_REDIS_URL',
  'CB_PROXY_REDIS_URL_FILE',
  'CB_PROXY_REDIS_PREFIX',
];
/** With one of these misspelt, and so off, orders would pass that the owner meant to stop. */
const GUARDS = [...LIMITS, ...STATE];

/** For a name too far from any setting to be a slip of the finger, yet plainly meant as a guard. */
function guardsLike(name: string): string[] {
  if (/^CB_?PROXY_(?:REDIS|STATE)/i.test(name)) return STATE;
  return /^CB_?PROXY_\w*(?:MAX|DAILY|DEVIATION|ORDER|PRODUCT|SIDES?$)/i.test(name) ? LIMITS : [];
}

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
  for (const whole of suspects.slice(0, MAX_COMPARED)) {
    const name = withoutValue(whole);
    const closest = closestSetting(name);
    const meant = closest ? [closest] : guardsLike(name);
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

/** In `CB_PROXY_TOKENabc==`, which has lost its first `=`, the token reads as part of the name. */
function withoutValue(name: string): string {
  const start = OWN_NAMES.find(
    (known) => 'secret' in SETTINGS[known] && name.toUpperCase().startsWith(known),
  );
  return start && name.length >= start.length + MIN_SECRET_LENGTH ? `${start}...` : name;
}

function closestSetting(name: string): string | undefined {
  const simplify = (text: string): string => text.toUpperCase().replace('_API_', '_');
  const gap = (known: string): number =>
    Math.min(distance(name.toUpperCase(), known), distance(simplify(name), simplify(known)) + 1);
  return OWN_NAMES.filter((known) => gap(known) <= 2).sort((a, b) => gap(a) - gap(b))[0];
}
