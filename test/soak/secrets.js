// Looks for secrets in text as it goes by.
import { createReadStream, readdirSync } from 'node:fs';
import { join } from 'node:path';

const PIECE = 12;
const WORDS = /[\w+/]{12,}/g;
const JWT = /eyJ[\w-]{20}/;
/** Longer than anything looked for, so that a secret cut by a chunk's end is still seen. */
const OVERLAP = 32;

export class Secrets {
  #pieces = new Set();

  constructor(findings) {
    this.findings = findings;
  }

  add(...secrets) {
    for (const secret of secrets) {
      for (const piece of secret.match(/[\w+/]{12}/g)) this.#pieces.add(piece);
    }
  }

  #holdsPiece(word) {
    for (let at = 0; at + PIECE <= word.length; at++) {
      if (this.#pieces.has(word.slice(at, at + PIECE))) return true;
    }
    return false;
  }

  scan(text, place) {
    if (JWT.test(text)) this.findings.fail('secrets', `a JWT in ${place}`);
    else if (text.match(WORDS)?.some((word) => this.#holdsPiece(word))) {
      this.findings.fail('secrets', `a key, token or password in ${place}`);
    }
  }

  watch(stream, place) {
    let tail = '';
    return stream.setEncoding('latin1').on('data', (text) => {
      this.scan(tail + text, place);
      tail = (tail + text).slice(-OVERLAP);
    });
  }

  async scanFolder(folder) {
    for (const name of readdirSync(folder, { recursive: true })) {
      await new Promise((resolve, reject) => {
        const stream = this.watch(createReadStream(join(folder, name)), `the state file ${name}`);
        stream.on('end', () => resolve(this.findings.saw('state file scanned')));
        // Redis replaces its files as it runs.
        stream.on('error', (error) =>
          /ENOENT|EISDIR/.test(error.code) ? resolve() : reject(error),
        );
      });
    }
  }
}
