import { writeWholeFile } from '../formats/whole-file.ts';
import { jsonPieces } from '../report/formats/json.ts';
import { junitPieces } from '../report/formats/junit.ts';
import { renderMarkdown } from '../report/formats/markdown.ts';
import type { Report } from '../report/report.ts';
import { pagePieces } from './html.ts';

async function piecesOf(file: string, report: Report): Promise<string[]> {
  if (/\.json$/i.test(file)) return jsonPieces(report, (outline) => outline, 2);
  if (/\.md$/i.test(file)) return [renderMarkdown(report)];
  return /\.xml$/i.test(file) ? junitPieces(report) : pagePieces(report);
}

/** The name's ending chooses the format. */
export async function writeReport(file: string, report: Report): Promise<void> {
  await writeWholeFile(file, await piecesOf(file, report));
}
