import { jsonPieces } from '../analysis/report/formats/json.ts';
import { junitPieces } from '../analysis/report/formats/junit.ts';
import { renderMarkdown } from '../analysis/report/formats/markdown.ts';
import type { Report } from '../analysis/report/report.ts';
import { summarize } from '../analysis/report/summary.ts';
import { renderLoadMarkdown } from '../load/markdown.ts';
import type { LoadReport } from '../load/report.ts';
import { summarizeLoad } from '../load/summary.ts';
import { writeWholeFile } from '../traffic/formats/whole-file.ts';
import { pagePieces } from './html.ts';

async function piecesOf(file: string, report: Report): Promise<string[]> {
  if (/\.json$/i.test(file)) {
    const { result, headline } = summarize(report);
    return jsonPieces(report, (outline) => ({ version: report.version, result, headline, ...outline }), 2);
  }
  if (/\.md$/i.test(file)) return [renderMarkdown(report)];
  return /\.xml$/i.test(file) ? junitPieces(report) : pagePieces(await jsonPieces(report, (outline) => outline));
}

/** The name's ending chooses the format. */
export async function writeReport(file: string, report: Report): Promise<void> {
  await writeWholeFile(file, await piecesOf(file, report));
}

export async function writeLoadReport(file: string, report: LoadReport): Promise<void> {
  const { result, headline } = summarizeLoad(report);
  const { version, ...rest } = report;
  let pieces = [`${JSON.stringify({ version, result, headline, ...rest }, null, 2)}\n`];
  if (/\.md$/i.test(file)) pieces = [renderLoadMarkdown(report)];
  if (/\.html?$/i.test(file)) pieces = await pagePieces([JSON.stringify(report)]);
  await writeWholeFile(file, pieces);
}
