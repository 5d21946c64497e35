import { LIMITS } from '../limits.ts';
import { STDERR, writeToDescriptor } from './descriptor-writer.ts';

export type LogFields = Readonly<Record<string, string | number | undefined>>;

import { withControlsShown } from '../helpers/text.ts';

const BARE_VALUE = /^[\w.:/@%+,[\]-]+$/;

const NO_WRAP = '\x1b[?7l';
const WRAP = '\x1b[?7h';

function erasing(footer: string): string {
  return footer === '' ? '' : `\x1b[${footer.split('\n').length - 1}A\x1b[J`;
}

function formatValue(value: string | number): string {
  const text = String(value);
  if (BARE_VALUE.test(text)) return text;
  return withControlsShown(JSON.stringify(text));
}

/** One logfmt line per event on standard error. A slow reader costs lines, never time. */
export class Log {
  readonly #write: (bytes: Buffer) => Promise<void>;
  readonly #logged = new Set<string>();
  #queued = '';
  #lost = 0;
  #footer = '';
  #writing: Promise<void> | undefined;

  constructor(write: (bytes: Buffer) => Promise<void> = (bytes) => writeToDescriptor(STDERR, bytes)) {
    this.#write = write;
  }

  static silent(): Log {
    return new Log(async () => {});
  }

  event(at: string, fields: LogFields = {}): void {
    let line = `traffic-duplicator at=${at}`;
    for (const [key, value] of Object.entries(fields)) if (value !== undefined) line += ` ${key}=${formatValue(value)}`;
    this.line(line);
  }

  /** For a line of our own, or of a program that the user has had us start. */
  line(line: string): void {
    this.text(`${erasing(this.#footer)}${line}\n${this.#footer}`);
  }

  /** Logs a repeating failure the first time only. Its repeats show in the counters. */
  once(kind: string, at: string, fields: LogFields): void {
    if (this.#logged.has(kind) || this.#logged.size >= LIMITS.logKinds) return;
    this.#logged.add(kind);
    this.event(at, fields);
  }

  /** Keeps some lines below the log, in place of the last such lines. For terminals only. */
  footer(lines: readonly string[]): void {
    const footer = lines.map((line) => `${NO_WRAP}${line}${WRAP}\n`).join('');
    if (footer !== this.#footer) this.text(erasing(this.#footer) + footer);
    this.#footer = footer;
  }

  /** Writes as is, so it is for our own words only, never for anything that came from traffic. */
  text(text: string): void {
    if (this.#queued.length + text.length > LIMITS.logQueueBytes) this.#lost++;
    else this.#queued += text;
    this.#writing ??= this.#drain();
  }

  async flushed(): Promise<void> {
    await this.#writing;
  }

  async #drain(): Promise<void> {
    do {
      const bytes = Buffer.from(this.#queued);
      this.#queued = '';
      // With standard error closed, there is nowhere left to say so.
      await this.#write(bytes).catch(() => {});
      if (this.#lost > 0) this.#queued += `traffic-duplicator at=log-lines-lost count=${this.#lost}\n`;
      this.#lost = 0;
    } while (this.#queued !== '');
    this.#writing = undefined;
  }
}
