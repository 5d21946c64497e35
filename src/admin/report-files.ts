import type { Report } from '../compare/report.ts';
import { writeWholeFile } from '../formats/whole-file.ts';
import { renderPage } from './html.ts';

export async function writeReport(file: string, report: Report): Promise<void> {
  const text = /\.json$/i.test(file) ? `${JSON.stringify(report, null, 2)}\n` : renderPage(report);
  await writeWholeFile(file, Buffer.from(text));
}
