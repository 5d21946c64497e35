import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import { crc32 } from 'node:zlib';
import yauzl from 'yauzl';
import { messageOf } from '../../../core/errors.ts';
import { LIMITS } from '../../../core/limits.ts';
import { type SideFiles, TooLargeError } from './side-files.ts';

// What the Finder adds to a zip, beside each file.
const MACOS_FOLDER = '__MACOSX/';

/** Opens a `.har.zip`, in memory. Nothing of it is ever written to a disk. */
export async function unzipHar(zipped: Buffer): Promise<{ har: Buffer; sideFiles: SideFiles }> {
  const files = await unzip(zipped).catch((error: unknown) => {
    throw error instanceof TooLargeError ? error : new Error(`the zip cannot be read: ${messageOf(error)}`);
  });
  const names = [...files.keys()].filter((name) => /\.har$/i.test(name) && !name.startsWith(MACOS_FOLDER));
  const [name] = names;
  if (name === undefined || names.length > 1)
    throw new Error(`a zip must hold one .har file, and this has ${names.length}. Unpack it, and name its files`);
  return {
    har: files.get(name) as Buffer,
    sideFiles: (wanted) => (wanted.includes('../') ? undefined : files.get(path.posix.join(name, '..', wanted))),
  };
}

async function unzip(zipped: Buffer): Promise<Map<string, Buffer>> {
  const zip = await yauzl.fromBufferPromise(zipped);
  if (zip.entryCount > LIMITS.zippedFiles) throw new Error(`it has over ${LIMITS.zippedFiles} files`);
  const entries: yauzl.Entry[] = [];
  for await (const entry of zip.eachEntry()) entries.push(entry);
  // The stated sizes can be trusted, since yauzl refuses a file as soon as it outgrows its own.
  if (entries.reduce((sum, entry) => sum + entry.uncompressedSize, 0) > LIMITS.harBytes) throw new TooLargeError();
  const files = new Map<string, Buffer>();
  for (const entry of entries) {
    const bytes = await buffer(await zip.openReadStreamPromise(entry));
    if (crc32(bytes) !== entry.crc32) throw new Error(`${entry.fileName} is damaged`);
    files.set(entry.fileName, bytes);
  }
  return files;
}
