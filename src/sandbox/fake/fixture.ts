import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { codeOf, DuplicatorError } from '../../core/errors.ts';
import { readLog } from './recording-file.ts';
import { RecordingProxy, type RecordingProxyOptions } from './recording-proxy.ts';
import { writeLog } from './recording-writer.ts';
import { ReplyServer } from './reply-server.ts';

/** The part of a `node:test` context that a fixture uses. */
export interface FixtureContext {
  readonly name: string;
  readonly filePath?: string | undefined;
  after(hook: () => Promise<void>): void;
}

export interface FixtureOptions extends RecordingProxyOptions {
  /** What to record as. By default, what the existing file is, and otherwise `gzob`. */
  readonly format?: 'gzob' | 'har';
  /** For a HAR file with several hosts. */
  readonly host?: string;
  /** Refuse a request whose body differs from the recorded one. */
  readonly strict?: boolean;
  /** Query parameters, form fields and JSON keys that do not count in matching a request. */
  readonly matchIgnore?: readonly string[];
}

export interface Fixture {
  /** `http://host:port` */
  readonly url: string;
  /** `host:port` */
  readonly address: string;
  /** Stops the server, and saves what was recorded. Calling it again does nothing more. */
  close(): Promise<void>;
}

const LONGEST_NAME_BYTES = 200;

/**
 * A fake server for one test, which replies from `testdata/<lower-cased name>.gzob` or `.har` beside the test's file.
 * With FAKERPC=URL it proxies to that server instead, and with FAKERPC_RECORD=URL it also saves the traffic.
 */
export async function fixture(test: FixtureContext | string, options: FixtureOptions = {}): Promise<Fixture> {
  const context = typeof test === 'string' ? undefined : test;
  const folder = path.dirname(context?.filePath ?? callerOf(fixture) ?? path.resolve('test'));
  const file = fileFor(context?.name ?? String(test), folder, options.format);
  const { FAKERPC, FAKERPC_RECORD } = process.env;
  const target = FAKERPC_RECORD || FAKERPC;
  const server = target ? new RecordingProxy(target, options) : await replyingFrom(file, options);
  const address = await server.listen();

  let closed: Promise<void> | undefined;
  const stop = async (): Promise<void> => {
    const recording = await server.stop();
    if (FAKERPC_RECORD && recording?.transmissions.length) await writeLog(file, recording);
  };
  const close = (): Promise<void> => {
    closed ??= stop();
    return closed;
  };
  context?.after(close);
  return { url: `http://${address}`, address, close };
}

async function replyingFrom(file: string, { host, strict, matchIgnore }: FixtureOptions): Promise<ReplyServer> {
  try {
    const warn = (message: string): void => process.emitWarning(`${path.basename(file)}: ${message}`);
    const recording = await readLog(file, { host, onWarning: warn });
    return new ReplyServer(recording, { loop: true, strict, matchIgnore }).on('warning', warn);
  } catch (error) {
    if (codeOf(error) !== 'ERR_NO_RECORDING') throw error;
    throw new DuplicatorError(
      'ERR_NO_RECORDING',
      `${file} does not exist. To record it, run the test once with FAKERPC_RECORD=URL, the real server's address.`,
    );
  }
}

function fileFor(name: string, folder: string, format: FixtureOptions['format']): string {
  const base = path.join(folder, 'testdata', fileNameFor(name));
  if (format) return `${format === 'har' ? base.replace(/\.har$/, '') : base}.${format}`;
  // A name may be that of a HAR file itself.
  const named = /\.har$/i.test(name)
    ? [base, path.resolve(folder, 'testdata', name), path.resolve(folder, name), path.resolve(name)]
    : [];
  return [`${base}.gzob`, `${base}.har`, ...named].find((file) => fs.existsSync(file)) ?? named[0] ?? `${base}.gzob`;
}

/** Without separators, a name cannot lead out of its folder. */
function fileNameFor(testName: string): string {
  const name = testName.toLowerCase().replace(/[/\\:*?"<>|\p{Cc}]/gu, '_');
  if (Buffer.byteLength(name) <= LONGEST_NAME_BYTES) return name;
  const start = [...name].slice(0, LONGEST_NAME_BYTES / 4).join('');
  return `${start}-${createHash('sha256').update(name).digest('hex').slice(0, 12)}`;
}

function callerOf(called: (...args: never[]) => unknown): string | undefined {
  const { prepareStackTrace } = Error;
  const holder: { stack?: NodeJS.CallSite[] } = {};
  try {
    Error.prepareStackTrace = (_error, sites) => sites;
    Error.captureStackTrace(holder, called);
    const file = holder.stack?.map((site) => site.getFileName()).find((name) => name && !name.startsWith('node:'));
    return file?.startsWith('file:') ? fileURLToPath(file) : (file ?? undefined);
  } finally {
    Error.prepareStackTrace = prepareStackTrace;
  }
}
