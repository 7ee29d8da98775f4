import { ProxyError } from '../request/errors.js';
import { mayHoldToken } from '../request/entry.js';

/** RFC 3986 does not allow these characters in a path, and URL parsers rewrite some of them. */
const ILLEGAL_IN_PATH = /[^\w\-.~!$&'()*+,;=:@%/]/;

const refuse = (message: string): ProxyError => new ProxyError('invalid_path', message);

export const badEscape = (): ProxyError =>
  refuse('The path has a % that is not a UTF-8 escape. Write a literal % as %25.');

export const notAPath = (method?: string): ProxyError =>
  refuse(
    method === 'CONNECT'
      ? "The proxy was used as HTTPS_PROXY. Set CB_PROXY_INTERCEPT=true to allow that, or make the proxy's address the client's base URL instead."
      : "The request names a whole URL. Use the proxy as the client's base URL, or, for https:// URLs, as its HTTPS_PROXY with CB_PROXY_INTERCEPT=true.",
  );

/**
 * Splits a request target, and refuses a path that two programs could read differently. What it
 * returns is what is checked, signed and sent.
 */
export function parseTarget(target: string): { path: string; query: string } {
  if (!target.startsWith('/')) throw notAPath();
  if (target.startsWith('//')) {
    throw refuse('The path starts with //. Drop the slash at the end of the base URL.');
  }
  if (mayHoldToken(target)) {
    throw refuse(
      'The URL has /_proxy/t/ in the wrong place or spelling. Write it once, right after the port.',
    );
  }
  if (target.includes('#')) {
    throw refuse('The URL has a #. Remove the fragment, or write it as %23.');
  }

  const mark = target.indexOf('?');
  const path = mark < 0 ? target : target.slice(0, mark);
  if (/\\|%(?:25)*(?:2f|5c)/i.test(path)) {
    throw refuse(
      'The path has a backslash or an encoded slash. Separate its parts with plain slashes.',
    );
  }
  if (ILLEGAL_IN_PATH.test(path)) {
    throw refuse(
      'The path has a character that a URL may not hold. Fill in any {placeholder}, and percent-encode the rest.',
    );
  }
  const decoded = path.includes('%') ? decode(path) : path;
  if (/\.\.|\/\.(?:[/;]|$)/.test(decoded)) {
    throw refuse('The path has a dot segment (. or ..). Give the final path.');
  }
  if (/\p{Cc}|%[\da-f]{2}/iu.test(decoded)) {
    throw refuse(
      'The path has a control character or is percent-encoded twice. Encode it once, without line breaks.',
    );
  }
  // A bare `?` is dropped: servers disagree on whether it is part of what is signed.
  return { path, query: mark < 0 || mark === target.length - 1 ? '' : target.slice(mark) };
}

function decode(path: string): string {
  try {
    return decodeURIComponent(path);
  } catch {
    throw badEscape();
  }
}
