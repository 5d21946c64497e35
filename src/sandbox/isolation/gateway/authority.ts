import { cacheOf } from '../../../core/helpers/cache.ts';
import 'reflect-metadata';
import { KeyObject, randomBytes, webcrypto } from 'node:crypto';
import { isIP } from 'node:net';
import * as x509 from '@peculiar/x509';
import { LIMITS, SECOND } from '../../../core/limits.ts';

/** What a TLS server needs, as PEM. */
export interface Identity {
  readonly key: string;
  readonly cert: string;
}

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' } as const;
const DAY_MS = 24 * 3600 * SECOND;
// Clients refuse a server's certificate that lasts much longer.
const VALID_DAYS = 390;

/** A certificate authority for one run. Its key cannot be exported, and ends with this process. */
export class Authority {
  readonly #own: x509.X509Certificate;
  readonly #signingKey: webcrypto.CryptoKey;
  /** All hosts share one key. */
  readonly #serverKeys: webcrypto.CryptoKeyPair;
  readonly #issued = cacheOf<string, Promise<Identity>>(LIMITS.destinations);

  private constructor(own: x509.X509Certificate, signingKey: webcrypto.CryptoKey, serverKeys: webcrypto.CryptoKeyPair) {
    this.#own = own;
    this.#signingKey = signingKey;
    this.#serverKeys = serverKeys;
  }

  static async create(): Promise<Authority> {
    const keys = await webcrypto.subtle.generateKey(ALGORITHM, false, ['sign', 'verify']);
    const own = await x509.X509CertificateGenerator.createSelfSigned({
      ...commonFields(),
      name: `CN=Traffic Duplicator ${randomBytes(4).toString('hex')}`,
      keys,
      extensions: [
        new x509.BasicConstraintsExtension(true, 0, true),
        new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign | x509.KeyUsageFlags.cRLSign, true),
        await x509.SubjectKeyIdentifierExtension.create(keys.publicKey),
      ],
    });
    return new Authority(own, keys.privateKey, await webcrypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify']));
  }

  /** As PEM. */
  get certificate(): string {
    return this.#own.toString('pem');
  }

  identityOf(host: string): Promise<Identity> {
    const identity = this.#issued.get(host) ?? this.#issue(host);
    this.#issued.set(host, identity);
    return identity;
  }

  async #issue(host: string): Promise<Identity> {
    const names = host === 'localhost' ? [host, '127.0.0.1', '::1'] : [host];
    const certificate = await x509.X509CertificateGenerator.create({
      ...commonFields(),
      subject: 'CN=Traffic Duplicator gateway',
      issuer: this.#own.subjectName,
      publicKey: this.#serverKeys.publicKey,
      signingKey: this.#signingKey,
      extensions: [
        new x509.SubjectAlternativeNameExtension(names.map((value) => ({ type: isIP(value) ? 'ip' : 'dns', value }))),
        new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
        new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.serverAuth]),
        // Python's strict checks ask for this.
        await x509.AuthorityKeyIdentifierExtension.create(this.#own.publicKey),
      ],
    });
    const key = KeyObject.from(this.#serverKeys.privateKey).export({ type: 'pkcs8', format: 'pem' });
    return { key: String(key), cert: certificate.toString('pem') };
  }
}

function commonFields(): { serialNumber: string; notBefore: Date; notAfter: Date; signingAlgorithm: typeof ALGORITHM } {
  return {
    serialNumber: `01${randomBytes(15).toString('hex')}`,
    notBefore: new Date(Date.now() - DAY_MS),
    notAfter: new Date(Date.now() + VALID_DAYS * DAY_MS),
    signingAlgorithm: ALGORITHM,
  };
}
