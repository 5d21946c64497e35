import { type JSX, render } from 'preact';
import type { Report } from '../../analysis/report/report.ts';
import type { LoadReport } from '../../load/report.ts';
import { Comparison } from './comparison.tsx';
import { Live } from './live.tsx';
import { LoadView } from './load.tsx';
import { Top } from './parts.tsx';

function Saved({ report }: { report: Report | LoadReport }): JSX.Element {
  return (
    <main>
      <Top note={`Report of ${new Date(report.createdAt).toLocaleString()}`} />
      {'kind' in report ? <LoadView report={report} /> : <Comparison report={report} />}
    </main>
  );
}

const report: Report | LoadReport | null = JSON.parse(document.getElementById('report')?.textContent ?? 'null');
render(report ? <Saved report={report} /> : <Live />, document.body.appendChild(document.createElement('div')));
