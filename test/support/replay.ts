import fs from 'node:fs';
import zlib from 'node:zlib';
import { folder, SEPARATOR } from './files.ts';
import { httpServer } from './network.ts';
import { CLI, run } from './processes.ts';

/** Replays these files, one request at a time, to a mirror. */
export async function replay(t, files, flags = [], { mirror, glob = '*' } = {}) {
  mirror ??= await httpServer(t);
  const input = typeof files === 'string' ? files : glob;
  const args = ['replay', '--input-file', input, '--output-http', mirror.url, '--output-http-workers', 1, ...flags];
  return Object.assign(await run(t, CLI, args, { cwd: folder(typeof files === 'string' ? {} : files) }), { mirror });
}

/** Splits at the separator blindly, as GoReplay does. */
export function splitRecords(text) {
  return text
    .split(SEPARATOR)
    .slice(0, -1)
    .map((record) => {
      const [, type, id, message] = /^(\d) (\w+) \d+ \d+\n(.*)$/s.exec(record);
      return { type: Number(type), id, message, firstLine: message.split('\r')[0] };
    });
}

export function recordsIn(file) {
  const bytes = fs.readFileSync(file);
  return splitRecords(String(file.endsWith('.gz') ? zlib.gunzipSync(bytes) : bytes));
}
