// Writes the two X.509 certificates (RFC 5280) that let the proxy intercept TLS for Coinbase's hosts.
import {
  createHash,
  generateKeyPairSync,
  randomBytes,
  sign,
  X509Certificate,
  type KeyObject,
} from 'node:crypto';
import * as asn1 from 'asn1js';
import { NAME } from '../../version.js';

export interface Certificates {
  readonly ca: string;
  readonly cert: string;
  /** The private key of `cert`. The CA's own is never kept. */
  readonly key: string;
}

type Value = asn1.BaseBlock;

const DAY_MS = 86_400_000;
/** Apple's verifier refuses a server certificate that is valid for more than 825 days. */
const LIFETIME_MS = 820 * DAY_MS;

const sequence = (...value: Value[]): Value => new asn1.Sequence({ value });
const oid = (value: string): Value => new asn1.ObjectIdentifier({ value });
const octets = (valueHex: Uint8Array): Value => new asn1.OctetString({ valueHex });
const der = (value: Value): Buffer => Buffer.from(value.toBER());
const tagged = (tagNumber: number, ...value: Value[]): Value =>
  new asn1.Constructed({ idBlock: { tagClass: 3, tagNumber }, value });
const taggedBytes = (tagNumber: number, valueHex: Uint8Array): Value =>
  new asn1.Primitive({ idBlock: { tagClass: 3, tagNumber }, valueHex });

const TRUE = new asn1.Boolean({ value: true });
const ECDSA_SHA256 = sequence(oid('1.2.840.10045.4.3.2'));
const SERVER_AUTH = sequence(oid('1.3.6.1.5.5.7.3.1'));
const EXTENSIONS = {
  subjectKeyIdentifier: '2.5.29.14',
  keyUsage: '2.5.29.15',
  subjectAltName: '2.5.29.17',
  basicConstraints: '2.5.29.19',
  nameConstraints: '2.5.29.30',
  authorityKeyIdentifier: '2.5.29.35',
  extendedKeyUsage: '2.5.29.37',
};
const CRITICAL = ['keyUsage', 'basicConstraints', 'nameConstraints'];
type Extensions = Partial<Record<keyof typeof EXTENSIONS, Value>>;

const keyUsage = (bit: number): Value =>
  new asn1.BitString({ valueHex: Uint8Array.of(0x80 >> bit), unusedBits: 7 - bit });
const [DIGITAL_SIGNATURE, CERTIFICATE_SIGNING] = [keyUsage(0), keyUsage(5)];

interface Identity {
  readonly name: Value;
  readonly id: Buffer;
  readonly publicKey: Buffer;
  readonly privateKey: KeyObject;
}

function newIdentity(title: string): Identity {
  const pair = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const publicKey = pair.publicKey.export({ format: 'der', type: 'spki' });
  const id = createHash('sha256').update(publicKey).digest().subarray(0, 20);
  // Some verifiers find an issuer by name alone, so no two CAs may share one.
  const commonName = new asn1.Utf8String({ value: `${NAME} ${title} ${id.toString('hex', 0, 4)}` });
  const name = sequence(new asn1.Set({ value: [sequence(oid('2.5.4.3'), commonName)] }));
  return { name, id, publicKey, privateKey: pair.privateKey };
}

function time(ms: number): Value {
  const valueDate = new Date(ms - (ms % 1000));
  const Time = valueDate.getUTCFullYear() < 2050 ? asn1.UTCTime : asn1.GeneralizedTime;
  return new Time({ valueDate });
}

function issue(subject: Identity, issuer: Identity, own: Extensions): string {
  const extensions = Object.entries({
    subjectKeyIdentifier: octets(subject.id),
    authorityKeyIdentifier: sequence(taggedBytes(0, issuer.id)),
    extendedKeyUsage: SERVER_AUTH,
    ...own,
  }).map(([name, value]) =>
    sequence(
      oid(EXTENSIONS[name as keyof Extensions]),
      ...(CRITICAL.includes(name) ? [TRUE] : []),
      octets(der(value)),
    ),
  );
  // A first byte of 0x40 makes the serial number positive and minimally encoded.
  const serial = new asn1.Integer({ valueHex: Uint8Array.of(0x40, ...randomBytes(15)) });
  const contents = sequence(
    tagged(0, new asn1.Integer({ value: 2 })),
    serial,
    ECDSA_SHA256,
    issuer.name,
    sequence(time(Date.now() - DAY_MS), time(Date.now() + LIFETIME_MS)),
    subject.name,
    asn1.fromBER(subject.publicKey).result,
    tagged(3, sequence(...extensions)),
  );
  const signature = new asn1.BitString({
    valueHex: sign('sha256', der(contents), issuer.privateKey),
  });
  return new X509Certificate(der(sequence(contents, ECDSA_SHA256, signature))).toString();
}

/** Makes a CA that is valid for these hosts only, signs one certificate with it, and discards its key. */
export function makeCertificates(hosts: readonly string[]): Certificates {
  const [authority, server] = [newIdentity('CA'), newIdentity('tunnel')];
  const names = hosts.map((host) => taggedBytes(2, Buffer.from(host)));
  // A kind of name that is not listed is not constrained, so every IPv4 and IPv6 address is excluded.
  const addresses = [8, 32].map((length) => taggedBytes(7, new Uint8Array(length)));
  const subtrees = (each: Value[]): Value[] => each.map((name) => sequence(name));
  return {
    ca: issue(authority, authority, {
      basicConstraints: sequence(TRUE, new asn1.Integer({ value: 0 })),
      keyUsage: CERTIFICATE_SIGNING,
      nameConstraints: sequence(tagged(0, ...subtrees(names)), tagged(1, ...subtrees(addresses))),
    }),
    cert: issue(server, authority, {
      basicConstraints: sequence(),
      keyUsage: DIGITAL_SIGNATURE,
      subjectAltName: sequence(...names),
    }),
    key: server.privateKey.export({ format: 'pem', type: 'pkcs8' }).toString(),
  };
}
