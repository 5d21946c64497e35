import type { Report } from '../../compare/report.ts';
import { writeWholeFile } from '../../formats/whole-file.ts';
import { pagePieces } from '../html.ts';
import { jsonPieces } from './json.ts';
import { junitPieces } from './junit.ts';
import { renderMarkdown } from './markdown.ts';

async function piecesOf(file: string, report: Report): Promise<string[]> {
  if (/\.json$/i.test(file)) return jsonPieces(report, (outline) => outline, 2);
  if (/\.md$/i.test(file)) return [renderMarkdown(report)];
  return /\.xml$/i.test(file) ? junitPieces(report) : pagePieces(report);
}

/** The name's ending chooses the format. */
export async function writeReport(file: string, report: Report): Promise<void> {
  await writeWholeFile(file, await piecesOf(file, report));
}
