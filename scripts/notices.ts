// What a bundle says of the libraries inside it.

import fs from 'node:fs';
import path from 'node:path';
import type { Metafile } from 'esbuild';
import manifest from '../package.json' with { type: 'json' };

export interface Library {
  readonly name: string;
  readonly version?: string;
  /** An SPDX expression. */
  readonly license: string;
  readonly notice: string;
}

/** tldts carries this list, and its own licence file does not say so. */
const PUBLIC_SUFFIX_LIST: Library = {
  name: 'Public Suffix List',
  license: 'MPL-2.0',
  notice: `tldts holds the Public Suffix List, whose source is at https://publicsuffix.org/list/.
The list is under the Mozilla Public License 2.0, which is at https://mozilla.org/MPL/2.0/.`,
};

export function librariesIn(metafiles: readonly Metafile[]): Library[] {
  const inputs = metafiles.flatMap((metafile) => Object.keys(metafile.inputs));
  const folders = new Set(inputs.flatMap((input) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(input) ?? []));
  const libraries = [...folders].sort().map(libraryAt);
  return libraries.some(({ name }) => name === 'tldts') ? [...libraries, PUBLIC_SUFFIX_LIST] : libraries;
}

function libraryAt(folder: string): Library {
  const { name, version, license } = JSON.parse(fs.readFileSync(path.join(folder, 'package.json'), 'utf8'));
  const files = fs.readdirSync(folder).filter((file) => /^(?:licen[cs]e|copying|notice)/i.test(file));
  const texts = files.map((file) => fs.readFileSync(path.join(folder, file), 'utf8').trim());
  return {
    name,
    version,
    license,
    notice: texts.join('\n\n') || 'Its package names this licence, and holds no text of it.',
  };
}

export function licenceNotices(libraries: readonly Library[]): string {
  const notices = libraries.map(
    ({ name, version, license, notice }) =>
      `== ${version ? `${name} ${version}` : name} (${license}) ==\n\n${notice}\n`,
  );
  return `This bundle includes the following libraries.\n\n${notices.join('\n')}`;
}

/** In CycloneDX. It lists what was bundled, where `npm sbom` would list what was installed. */
export function billOfMaterials(libraries: readonly Library[]): string {
  const components = libraries.map(({ name, version, license }) => ({
    type: version ? 'library' : 'data',
    name,
    version,
    purl: version && `pkg:npm/${name.replace('@', '%40')}@${version}`,
    licenses: [{ expression: license }],
  }));
  const metadata = { component: { type: 'application', name: manifest.name, version: manifest.version } };
  return `${JSON.stringify({ bomFormat: 'CycloneDX', specVersion: '1.5', version: 1, metadata, components }, null, 2)}\n`;
}
