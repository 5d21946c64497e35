import { mapInSlices } from '../../../core/helpers/time.ts';
import type { Report } from '../report.ts';

const ROUTES_MARK = '\0routes';

/** `whole` as JSON, in pieces, a route at a time. `whole` gets the report with a mark in place of its routes. */
export async function jsonPieces(report: Report, whole: (outline: object) => unknown, indent = 0): Promise<string[]> {
  const outline = JSON.stringify(whole({ ...report, routes: ROUTES_MARK }), null, indent);
  const [before = '', after = ''] = outline.split(`"routes":${indent ? ' ' : ''}${JSON.stringify(ROUTES_MARK)}`);
  const newLine = (depth: number): string => (indent ? `\n${' '.repeat(indent * depth)}` : '');
  const routes = await mapInSlices(report.routes, (route) => {
    const text = `\n${JSON.stringify(route, null, indent)}`.replaceAll('\n', newLine(2));
    return route === report.routes[0] ? text : `,${text}`;
  });
  return [`${before}"routes":${indent ? ' ' : ''}[`, ...routes, `${routes.length > 0 ? newLine(1) : ''}]${after}\n`];
}
