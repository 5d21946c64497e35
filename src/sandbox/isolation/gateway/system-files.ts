// The files that an isolated command sees in place of the system's. None holds a secret.

import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { rootCertificates } from 'node:tls';
import type { Environment } from '../../../proxy/process/environment.ts';
import type { KeeperPlan } from '../messages.ts';
import { TRUST_VARIABLES } from '../variables.ts';
import { javaTrustStore } from './java-trust.ts';
import { SENDMAIL, sendmailPaths } from './sendmail.ts';

export interface SystemFiles extends Pick<KeeperPlan, 'folder' | 'mounts'> {
  readonly environment: Environment;
}

/** Where Linux's distributions keep the certificates that they trust. */
const BUNDLES: readonly string[] = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
];
const CERTIFICATE = /-----BEGIN CERTIFICATE-----([^-]+)-----END CERTIFICATE-----/g;

/** `ownAddress` is the one for this machine's name. The files are removed when this process exits. */
export function writeSystemFiles(authority: string, trustedFiles: readonly string[], ownAddress: string): SystemFiles {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'traffic-duplicator-'));
  process.on('exit', () => fs.rmSync(folder, { recursive: true, force: true }));
  const write = (name: string, content: string | Buffer, mode?: number): string => {
    fs.writeFileSync(path.join(folder, name), content, { mode });
    return path.resolve(folder, name);
  };

  const trusted = trustedCertificates(authority, trustedFiles);
  const bundle = write('trusted.pem', trusted.map(([pem]) => `${pem}\n`).join(''));
  const store = write('trusted.jks', javaTrustStore(trusted.map(([, base64 = '']) => Buffer.from(base64, 'base64'))));
  const hosts = `127.0.0.1 localhost\n::1 localhost\n${ownAddress} ${os.hostname()}\n`;
  // Any other source of names would ask a daemon outside.
  const sources = `${textOf('/etc/nsswitch.conf').replace(/^\s*hosts:.*/gm, '')}\nhosts: files dns\n`;
  const sendmail = write('sendmail', SENDMAIL, 0o755);
  const mounts: KeeperPlan['mounts'] = [
    [write('resolv.conf', 'nameserver 127.0.0.1\nsearch .\n'), '/etc/resolv.conf'],
    [write('hosts', hosts), '/etc/hosts'],
    [write('nsswitch.conf', sources), '/etc/nsswitch.conf'],
    ...BUNDLES.map((system) => [bundle, system] as const),
    ...sendmailPaths().map((system) => [sendmail, system] as const),
  ];
  return {
    folder: path.resolve(folder),
    mounts: mounts.filter(([, system]) => fs.existsSync(system)),
    environment: {
      ...Object.fromEntries(TRUST_VARIABLES.map((name) => [name, bundle])),
      JAVA_TOOL_OPTIONS: `-Djavax.net.ssl.trustStore="${store}"`,
    },
  };
}

/** Ours, and all that were trusted before, since an allowed service has a real certificate. */
function trustedCertificates(authority: string, trustedFiles: readonly string[]): RegExpExecArray[] {
  const system = BUNDLES.map(textOf).find(Boolean) ?? rootCertificates.join('\n');
  const texts = new Set([authority, system, ...trustedFiles.map(textOf)]);
  return [...[...texts].join('\n').matchAll(CERTIFICATE)];
}

function textOf(file: string): string {
  try {
    return fs.readFileSync(file, 'latin1');
  } catch {
    return '';
  }
}
