import { writeWholeFile } from '../formats/whole-file.ts';
import { buildReport, type Report } from './report.ts';
import { addTally, emptyTally, type Tally } from './tally.ts';

/** All that has been found so far. */
export class Findings {
  readonly #tally: Tally = emptyTally();

  add(more: Tally): void {
    addTally(this.#tally, more);
  }

  /** Judges by the noise that a whole group has learned, our own part included. */
  adoptNoise({ variations }: Tally): void {
    this.#tally.variations = variations;
  }

  report(): Report {
    return buildReport(this.#tally);
  }

  async write(file: string): Promise<void> {
    const report = this.report();
    const isJson = /\.json$/i.test(file);
    const text = isJson
      ? `${JSON.stringify(report, null, 2)}\n`
      : (await import('../observe/page.ts')).renderPage(report);
    await writeWholeFile(file, Buffer.from(text));
  }
}
