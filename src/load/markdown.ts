import { code, folded, MARKS, plain, table } from '../analysis/report/formats/markdown-text.ts';
import type { LoadReport, OutputLoad } from './report.ts';
import { type LoadColumn, ROUTE_COLUMNS, stepColumns, summarizeLoad, tellingStep } from './summary.ts';

const MOST_ROUTES = 30;

export function renderLoadMarkdown(report: LoadReport): string {
  const { result, headline, details } = summarizeLoad(report);
  const blocks = [`### ${MARKS[result]} ${plain(headline)}`, plain(details), ...report.outputs.flatMap(describeOutput)];
  return `${blocks.join('\n\n')}\n`;
}

function describeOutput(output: OutputLoad): string[] {
  const step = tellingStep(output);
  if (!step) return [];
  const routes = step.routes.slice(0, MOST_ROUTES).map((route) => ({ ...route, route: code(route.route) }));
  return [
    `#### ${code(output.output)}`,
    tableOf(stepColumns(output.steps), output.steps),
    folded(`The routes at ${step.asked} requests a second`, [tableOf(ROUTE_COLUMNS, routes)]),
  ];
}

function tableOf<Row>(columns: readonly LoadColumn<Row>[], rows: readonly Row[]): string {
  return table(
    columns.map(({ title }) => title),
    rows.map((row) => columns.map(({ cell }) => cell(row))),
  );
}
