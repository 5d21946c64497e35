import { randomUUID } from 'node:crypto';
import fs from 'node:fs/promises';
import path from 'node:path';
import { DuplicatorError, describeFileError } from '../../core/errors.ts';

/** Readers see the old file or the new one, never half of it. Only its owner may read it, as it holds traffic. */
export async function writeWholeFile(file: string, content: Buffer | readonly string[]): Promise<void> {
  const draft = path.join(path.dirname(file), `.${randomUUID()}.tmp`);
  try {
    await fs.mkdir(path.dirname(file), { recursive: true });
    await fs.writeFile(draft, content, { mode: 0o600, flush: true });
    await fs.rename(draft, file);
  } catch (error) {
    await fs.rm(draft, { force: true }).catch(() => {});
    throw new DuplicatorError('ERR_JOB_FAILED', `${file}: cannot be written: ${describeFileError(error)}`);
  }
}
