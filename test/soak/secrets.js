// Searches output, replies and files for secrets. A long run produces gigabytes of them.
import { createReadStream, readdirSync } from 'node:fs';
import { join } from 'node:path';

/** Any piece of a secret that has this many characters counts as a leak. */
const PIECE_LENGTH = 12;
const PIECES = /[\w+/]{12}/g;
/** The journal's digests are base64url too, and a few of them contain "eyJ" by chance. */
const JWT_CANDIDATES = /eyJ[\w-]{20}/g;
const JWT_START = /^\{"(?:alg|kid|typ|nonce|iss|sub|nbf|exp|uris?)":/;
/** This is longer than anything searched for, so a secret that spans two chunks is still found. */
const OVERLAP = 32;
const HASH_MASK = 2 ** 16 - 1;

/** Each step shifts out two bits, so the hash depends only on the last eight bytes. */
const nextHash = (hash, byte) => ((hash << 2) ^ (byte * 0x9e37)) & HASH_MASK;

export function holdsJwt(bytes) {
  const candidates = bytes.includes('eyJ') ? bytes.toString('latin1').match(JWT_CANDIDATES) : null;
  return (candidates ?? []).some((text) => JWT_START.test(Buffer.from(text, 'base64url')));
}

export class Secrets {
  #pieces = new Set();
  /** This is 1 at the hash of each piece, so that most positions need no look-up of their text. */
  #hashes = new Uint8Array(HASH_MASK + 1);

  constructor({ checks }) {
    this.checks = checks;
  }

  add(...secrets) {
    for (const piece of secrets.flatMap((secret) => secret.match(PIECES))) {
      this.#pieces.add(piece);
      this.#hashes[Buffer.from(piece).reduce(nextHash, 0)] = 1;
    }
    if (!secrets.every((secret) => this.#holdsPiece(Buffer.from(`text ${secret}`)))) {
      throw new Error('The search would miss one of the secrets.');
    }
  }

  #holdsPiece(bytes) {
    const hashes = this.#hashes;
    let hash = 0;
    for (let end = 1; end <= bytes.length; end++) {
      hash = nextHash(hash, bytes[end - 1]);
      if (hashes[hash] && this.#pieces.has(bytes.toString('latin1', end - PIECE_LENGTH, end))) {
        return true;
      }
    }
    return false;
  }

  scan(bytes, place) {
    if (holdsJwt(bytes)) {
      this.checks.fail('secrets', `a JWT in ${place}`);
    } else if (this.#holdsPiece(bytes)) {
      this.checks.fail('secrets', `a key, token or password in ${place}`);
    }
  }

  watch(stream, place) {
    let tail = Buffer.alloc(0);
    return stream.on('data', (chunk) => {
      const bytes = Buffer.concat([tail, chunk]);
      this.scan(bytes, place);
      tail = bytes.subarray(-OVERLAP);
    });
  }

  async scanFolder(folder) {
    for (const name of readdirSync(folder, { recursive: true })) {
      await new Promise((resolve, reject) => {
        const stream = this.watch(createReadStream(join(folder, name)), `the state file ${name}`);
        stream.on('end', () => resolve(this.checks.count('state file scanned')));
        // Redis replaces its files as it runs.
        stream.on('error', (error) =>
          /ENOENT|EISDIR/.test(error.code) ? resolve() : reject(error),
        );
      });
    }
  }
}
