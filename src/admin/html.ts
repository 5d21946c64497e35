import { createHash } from 'node:crypto';
import { script, style } from 'page:assets';
import { mapInSlices } from '../core/helpers/time.ts';

function allowing(source: string): string {
  return `'sha256-${createHash('sha256').update(source).digest('base64')}'`;
}

/** One self-contained page. With the pieces of a report's JSON it shows that; without, it follows /stats.json. */
export async function pagePieces(json: readonly string[] = ['null']): Promise<string[]> {
  const policy = `default-src 'none'; script-src ${allowing(script)}; style-src ${allowing(style)}; img-src data:; connect-src 'self'`;
  // With no `<` left, nothing from traffic can close the element.
  const data = await mapInSlices(json, (piece) => piece.replaceAll('<', '\\u003c'));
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
