import { createHash } from 'node:crypto';
import { script, style } from 'page:assets';
import { jsonPieces } from '../analysis/report/formats/json.ts';
import type { Report } from '../analysis/report/report.ts';
import { mapInSlices } from '../core/helpers/time.ts';

function allowing(source: string): string {
  return `'sha256-${createHash('sha256').update(source).digest('base64')}'`;
}

/** One self-contained page. With a report it shows that; without, it follows /stats.json. */
export async function pagePieces(report?: Report): Promise<string[]> {
  const policy = `default-src 'none'; script-src ${allowing(script)}; style-src ${allowing(style)}; img-src data:; connect-src 'self'`;
  // With no `<` left, nothing from traffic can close the element.
  const data = await mapInSlices(report ? await jsonPieces(report, (outline) => outline) : ['null'], (piece) =>
    piece.replaceAll('<', '\\u003c'),
  );
  const head = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<link rel="icon" href="data:,">
<title>Traffic Duplicator</title>
<style>${style}</style>
<body>
<noscript>This page needs JavaScript.</noscript>
<script type="application/json" id="report">`;
  const tail = `</script>
<script>${script}</script>
</body>
</html>
`;
  return [head, ...data, tail];
}
