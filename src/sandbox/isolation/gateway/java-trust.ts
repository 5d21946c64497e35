import { createHash } from 'node:crypto';

const MAGIC = 0xfeedfeed;
const VERSION = 2;
const TRUSTED_CERTIFICATE = 2;
const DATE_BYTES = 8;
/** The format's checksum is salted with these words, after a password that Java does not ask of a trust store. */
const SALT: Buffer = Buffer.concat([Buffer.from('changeit', 'utf16le').swap16(), Buffer.from('Mighty Aphrodite')]);

/** A JKS file that trusts each of these certificates, which are DER. Java reads no PEM for that. */
export function javaTrustStore(certificates: readonly Buffer[]): Buffer {
  const entries = certificates.flatMap((certificate, at) => [
    number(TRUSTED_CERTIFICATE, 4),
    shortText(`root-${at}`),
    Buffer.alloc(DATE_BYTES),
    shortText('X.509'),
    number(certificate.length, 4),
    certificate,
  ]);
  const store = Buffer.concat([number(MAGIC, 4), number(VERSION, 4), number(certificates.length, 4), ...entries]);
  return Buffer.concat([store, createHash('sha1').update(SALT).update(store).digest()]);
}

function number(value: number, bytes: number): Buffer {
  const written = Buffer.alloc(bytes);
  written.writeUIntBE(value, 0, bytes);
  return written;
}

function shortText(text: string): Buffer {
  return Buffer.concat([number(text.length, 2), Buffer.from(text)]);
}
