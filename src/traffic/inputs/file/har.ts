import fs from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { messageOf } from '../../../core/errors.ts';
import { counted } from '../../../core/helpers/numbers.ts';
import { pathOf } from '../../../core/http/serialize.ts';
import { LIMITS } from '../../../core/limits.ts';
import { Mask } from '../../../core/rules/mask.ts';
import type { HarEntry } from '../../formats/har/entry.ts';
import { FLAWS, type Flaw } from '../../formats/har/flaws.ts';
import { entriesOfOneHost, type HostChoice } from '../../formats/har/hosts.ts';
import { type Har, type HarListeners, readHar } from '../../formats/har/read.ts';
import { filesBeside, TooLargeError } from '../../formats/har/side-files.ts';
import { badRecording, type OpenedFile, textChunksOf } from './open.ts';
import { limited } from './read.ts';

type OnNote = (message: string) => void;

export async function readHarFile(recording: OpenedFile, listeners: HarListeners): Promise<Har> {
  const { file, isZip } = recording;
  try {
    const { size } = fs.statSync(file);
    if (size > LIMITS.harBytes) throw new TooLargeError();
    const chunks = limited(recording, LIMITS.harBytes);
    if (!isZip) return await readHar(chunks, filesBeside(file, LIMITS.harBytes - size), listeners, recording.nextId);
    const { unzipHar } = await import('../../formats/har/zip.ts');
    const { har, sideFiles } = await unzipHar(await buffer(chunks));
    return await readHar(textChunksOf(har), sideFiles, listeners, recording.nextId);
  } catch (error) {
    throw messageOf(error).startsWith(file) ? error : badRecording(file, messageOf(error));
  }
}

export function chooseEntries(file: string, har: Har, choice: HostChoice, onNote: OnNote): readonly HarEntry[] {
  try {
    return entriesOfOneHost(har, choice, onNote);
  } catch (error) {
    throw badRecording(file, messageOf(error));
  }
}

/** One note for each cause. `outcomeOf` says what becomes of such entries. */
export function noteFlaws(entries: readonly HarEntry[], outcomeOf: (flaw: Flaw) => string, onNote: OnNote): void {
  for (const flaw of Object.keys(FLAWS) as Flaw[]) {
    const flawed = entries.filter(({ requestFlaw, answerFlaw }) => (requestFlaw ?? answerFlaw) === flaw);
    const first = flawed[0]?.exchange.request;
    if (!first) continue;
    const things = counted(flawed.length, flaw.startsWith('request') ? 'request' : 'answer');
    onNote(
      `${things} ${outcomeOf(flaw)}: ${FLAWS[flaw]}. The first is ${first.method} ${new Mask().url(pathOf(first))}`,
    );
  }
}
