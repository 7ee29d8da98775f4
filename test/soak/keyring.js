// The keys that have been given to the proxies, and the check of what they signed.
import { makeKey, secretPieces } from '../support/keys.js';
import { requestIsValid } from '../support/verify.js';

const KINDS = ['es256', 'ed25519'];
/** Every request's key is checked, but to verify them all would cost more than the proxy's work. */
const VERIFY_ONE_IN = 17;

function keyName({ authorization = '' }) {
  try {
    const header = authorization.slice('Bearer '.length, authorization.indexOf('.'));
    return JSON.parse(Buffer.from(header, 'base64url')).kid;
  } catch {
    return undefined;
  }
}

export class Keyring {
  #keys = new Map();
  #verifying = new Set();

  constructor(secrets, findings) {
    this.secrets = secrets;
    this.findings = findings;
  }

  add() {
    const kind = KINDS[this.#keys.size % KINDS.length];
    this.newest = { ...makeKey(kind), retired: Infinity };
    this.#keys.set(this.newest.name, this.newest);
    // What all keys of a kind share is no secret, and the proxy's certificate has it too.
    const common = secretPieces(makeKey(kind));
    this.secrets.add(...secretPieces(this.newest).filter((piece) => !common.includes(piece)));
    return this.newest;
  }

  retireOlder() {
    for (const key of this.#keys.values()) {
      if (key !== this.newest) key.retired = Math.min(key.retired, performance.now());
    }
  }

  check({ method, url, headers }, id, begun) {
    const key = this.#keys.get(keyName(headers));
    if (!key || begun > key.retired) {
      this.findings.fail('signed', `order ${id} has ${key ? 'a retired' : 'no known'} key`);
    } else if (id % VERIFY_ONE_IN === 0) {
      const verifying = requestIsValid(key, { method, url, headers }).then((isValid) => {
        this.#verifying.delete(verifying);
        if (isValid) this.findings.saw(`verified ${key.kind}`);
        else this.findings.fail('signed', `order ${id} has a bad signature`);
      });
      this.#verifying.add(verifying);
    }
  }

  settled() {
    return Promise.all(this.#verifying);
  }
}
