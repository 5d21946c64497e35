import { jsonPieces } from '../analysis/report/formats/json.ts';
import { junitPieces } from '../analysis/report/formats/junit.ts';
import { renderMarkdown } from '../analysis/report/formats/markdown.ts';
import type { Report } from '../analysis/report/report.ts';
import { summarize } from '../analysis/report/summary.ts';
import { writeWholeFile } from '../traffic/formats/whole-file.ts';
import { pagePieces } from './html.ts';

async function piecesOf(file: string, report: Report): Promise<string[]> {
  if (/\.json$/i.test(file)) {
    const { result, headline } = summarize(report);
    return jsonPieces(report, (outline) => ({ version: report.version, result, headline, ...outline }), 2);
  }
  if (/\.md$/i.test(file)) return [renderMarkdown(report)];
  return /\.xml$/i.test(file) ? junitPieces(report) : pagePieces(report);
}

/** The name's ending chooses the format. */
export async function writeReport(file: string, report: Report): Promise<void> {
  await writeWholeFile(file, await piecesOf(file, report));
}
