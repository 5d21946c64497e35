import type { Report } from '../../report/report.ts';
import type { Status } from '../status.ts';
import { createChart, type Sample } from './chart.ts';
import { ComparisonView } from './comparison.ts';
import { destinationTable } from './destinations.ts';
import { element, replaceView } from './dom.ts';
import { inputView, outputView } from './outputs.ts';

const REFRESH_MS = 1000;
const CHART_SAMPLES = 180;
const HEALTH_SAMPLES = 10;

const note = element('span', 'muted');
const main = element('main', '', element('header', 'top', element('h1', '', 'Traffic Duplicator'), note));
document.body.append(main);

async function followStats(): Promise<void> {
  const cards = element('section', 'cards');
  const plot = element('div', 'chart');
  const comparison = new ComparisonView();
  const overview = element('div', 'overview', cards, element('section', 'card', plot));
  const hint = element('p', 'muted', 'Add --compare to see how the answers differ.');
  comparison.node.hidden = true;
  const called = element('div', 'table');
  main.append(comparison.node, overview, called, hint);
  const draw = createChart(plot);
  let samples: Sample[] = [];
  for (;;) {
    try {
      const status: Status = await (await fetch(`stats.json${location.search}`)).json();
      samples = [...samples, { seconds: Date.now() / 1000, status: { ...status, comparison: null } }].slice(
        -CHART_SAMPLES,
      );
      const earlier = samples.at(-HEALTH_SAMPLES)?.status.outputs;
      const views = [
        ...status.inputs.map(inputView),
        ...status.outputs.map((output, at) => outputView(output, earlier?.[at])),
      ];
      replaceView(
        cards,
        ...(views.length > 0 ? views : [element('p', 'card muted', 'There are no outputs, so nothing is copied.')]),
      );
      const destinations = status.outputs.flatMap(({ output, destinations: own = [] }) =>
        own.map((each) => ({ output, ...each })),
      );
      // A comparison has a section for them.
      called.hidden = Boolean(status.comparison) || destinations.length === 0;
      if (!called.hidden) replaceView(called, destinationTable(destinations));
      if (status.comparison) comparison.show(status.comparison);
      comparison.node.hidden = !status.comparison;
      hint.hidden = Boolean(status.comparison);
      // A fleet's page has findings, and no outputs of its own.
      overview.hidden = hint.hidden && views.length === 0;
      draw(samples);
      note.textContent = 'Live';
    } catch {
      note.textContent = 'Not connected. These are the last figures.';
    }
    await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
  }
}

const report: Report | null = JSON.parse(document.getElementById('report')?.textContent ?? 'null');
if (report) {
  note.textContent = `Report of ${new Date(report.createdAt).toLocaleString()}`;
  const comparison = new ComparisonView();
  comparison.show(report);
  main.append(comparison.node);
} else {
  void followStats();
}
