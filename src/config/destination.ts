import { APIS, type Api, type Site } from '../coinbase/apis.js';
import type { Report } from './report.js';
import type { Settings } from './settings.js';

/** A feed's URL, or why these settings leave it without one. */
export type Feed = URL | string;

export interface Destination {
  readonly api: Api;
  readonly site: Site;
  readonly rest: URL;
  readonly feeds: { readonly market: Feed; readonly user: Feed };
}

const URL_SETTINGS = ['COINBASE_API_URL', 'COINBASE_WS_URL', 'COINBASE_WS_USER_URL'] as const;

const PRODUCTION_HOSTS = Object.values(APIS)
  .flatMap(({ production }) => [production.rest, ...Object.values(production.feeds ?? {})])
  .map((url) => new URL(url).hostname);

export function isProduction(url: URL): boolean {
  return PRODUCTION_HOSTS.includes(url.hostname);
}

/** Works out where requests and feeds go. Asking for a sandbox never leads to production. */
export function resolveDestination(settings: Settings, report: Report): Destination {
  const api = APIS[settings.COINBASE_API];
  const site = settings.COINBASE_SANDBOX ? (api.sandbox ?? api.production) : api.production;
  if (settings.COINBASE_SANDBOX) {
    if (!api.sandbox) {
      report.problem(
        'COINBASE_SANDBOX',
        `is on, but ${api.title} has no sandbox. Remove it to use production`,
      );
    }
    for (const name of URL_SETTINGS) {
      const url = settings[name];
      if (url && isProduction(url)) {
        report.problem(
          name,
          'is a production host, but COINBASE_SANDBOX is on. Remove one of the two',
        );
      }
    }
  }

  const rest = settings.COINBASE_API_URL ?? new URL(site.rest);
  const besideRest = rest.origin === site.rest ? undefined : rest.href.replace(/^http/, 'ws');

  function feed(which: 'market' | 'user', given: URL | undefined): Feed {
    if (settings.COINBASE_API === 'prime' && !settings.COINBASE_SERVICE_ACCOUNT_ID) {
      return "Prime's feed needs COINBASE_SERVICE_ACCOUNT_ID. Set it and restart the proxy.";
    }
    const url = given ?? besideRest ?? site.feeds?.[which];
    return url
      ? new URL(url)
      : `${api.title} has no sandbox feed. Set COINBASE_WS_URL, or turn COINBASE_SANDBOX off.`;
  }

  return {
    api,
    site,
    rest,
    feeds: {
      market: feed('market', settings.COINBASE_WS_URL),
      user: feed('user', settings.COINBASE_WS_USER_URL ?? settings.COINBASE_WS_URL),
    },
  };
}
