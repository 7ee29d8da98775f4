// The keys that the proxies were given, and the check of what they signed.
import { makeKey, secretPieces } from '../support/keys.js';
import { requestIsValid } from '../support/verify.js';
import { holdsJwt } from './secrets.js';

/** Every request's key is checked, but verifying every signature would cost more than the proxy does. */
const VERIFY_ONE_IN = 17;

export class Keyring {
  #keys = new Map();
  #verifying = new Set();
  #newest;
  /** From this time on, every proxy has signed with the newest key. */
  #unchangedSince = 0;

  constructor({ api, secrets, checks }) {
    Object.assign(this, { api, secrets, checks });
  }

  add() {
    const number = this.#keys.size;
    const kind = this.api.keyKinds[number % this.api.keyKinds.length];
    const key = { ...makeKey(kind), number, retiredAt: Infinity };
    if (this.#newest) this.#unchangedSince = Infinity;
    this.#newest = key;
    this.#keys.set(key.name, key);
    // The text that all keys of a kind share is no secret, and the proxy's certificate has it too.
    const common = secretPieces(makeKey(kind));
    this.secrets.add(...secretPieces(key).filter((piece) => !common.includes(piece)));
    return key;
  }

  /** Call this once every proxy has loaded the newest key. */
  retireOlderKeys() {
    this.#unchangedSince = performance.now();
    for (const key of this.#keys.values()) {
      if (key !== this.#newest) key.retiredAt = Math.min(key.retiredAt, this.#unchangedSince);
    }
  }

  mayHaveChangedSince(time) {
    return time <= this.#unchangedSince;
  }

  /** Returns the key that a request names, and checks that it was in use when the request started. */
  identify(headers, id, startedAt) {
    const key = this.#keys.get(this.api.keyNameIn(headers));
    if (!key || startedAt > key.retiredAt) {
      this.checks.fail('signed', `order ${id} has ${key ? 'a retired' : 'no known'} key`);
    }
    return key;
  }

  verifySample(key, { method, url, headers }, body, id) {
    if (!key || id % VERIFY_ONE_IN !== 0) return;
    const jwtParts = headers.authorization?.split('.').slice(0, 2) ?? [];
    if (!jwtParts.every((part) => holdsJwt(Buffer.from(part)))) {
      this.checks.fail('secrets', "the search would miss the proxy's JWTs");
    }
    const verifying = requestIsValid(key, { method, url, headers, body }).then((isValid) => {
      this.#verifying.delete(verifying);
      if (isValid) this.checks.count(`verified ${key.kind}`);
      else this.checks.fail('signed', `order ${id} has a bad signature`);
    });
    this.#verifying.add(verifying);
  }

  settled() {
    return Promise.all(this.#verifying);
  }
}
