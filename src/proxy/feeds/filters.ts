import { mayQuoteCredentials } from '../../coinbase/redact.js';
import type { Signer } from '../../coinbase/signers.js';
import { feedError, signFeedMessage } from '../../coinbase/subscriptions.js';
import type { Config } from '../../config/config.js';
import { isRecord, parseJsonOrUndefined } from '../../json/parse.js';
import type { Logger } from '../../log.js';
import type { Clock } from '../../upstream/clock.js';
import type { Filters } from './relay.js';

/** This applies to each feed, so that a client that repeats a mistake cannot fill the log. */
const MAX_LOGGED_ERRORS = 20;

/** Signs the subscriptions that go to the feed, and redacts credentials in what comes back. */
export function filtersFor(config: Config, clock: Clock, log: Logger): Filters {
  // A feed outlives a rotation, and an error may quote a message signed with the earlier key.
  const used = new Set<Signer>();
  let errors = 0;
  let hint: string | undefined;

  function redact(data: Buffer): Buffer {
    // Latin-1 maps each byte to itself, so everything but the credentials stays as it was.
    const text = [...used].reduce((each, signer) => signer.redact(each), data.toString('latin1'));
    return Buffer.from(text, 'latin1');
  }

  return {
    ready: () => clock.ready(),
    toFeed(data) {
      const { signer } = config.key;
      const signed = signFeedMessage(data, signer, clock.now());
      if (signed !== data) used.add(signer);
      if (!hint) {
        hint = misspeltChannelHint(data);
        if (hint) log.warn({ hint }, 'unknown feed channel');
      }
      return signed;
    },
    toCaller(given) {
      if (!mayQuoteCredentials(given)) return given;
      const data = redact(given);
      const error = feedError(data);
      if (error !== undefined && errors++ < MAX_LOGGED_ERRORS) {
        log.warn({ reason: error.slice(0, 256), hint }, 'feed error from Coinbase');
      }
      return data;
    },
    closeReason: redact,
  };
}

/** Exchange's channel is `heartbeat`, but Exchange lists it under `channels`. */
function misspeltChannelHint(data: Buffer): string | undefined {
  if (!data.includes('"heartbeat"')) return undefined;
  const message = parseJsonOrUndefined(data.toString());
  if (!isRecord(message) || message.channel !== 'heartbeat') return undefined;
  return 'The channel "heartbeat" is spelt "heartbeats" on this feed. Subscribe to that.';
}
