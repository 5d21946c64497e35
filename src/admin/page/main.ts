import type { Report } from '../../compare/report.ts';
import type { Status } from '../status.ts';
import { createChart, type Sample } from './chart.ts';
import { comparisonView } from './comparison.ts';
import { element } from './dom.ts';
import { inputView, outputView } from './outputs.ts';

const REFRESH_MS = 1000;
const CHART_SAMPLES = 180;
const HEALTH_SAMPLES = 10;

const note = element('span', 'muted');
const main = element('main', '', element('header', 'top', element('h1', '', 'Traffic Duplicator'), note));
document.body.append(main);

/** Keeps what the reader has opened, and leaves the view alone while they select text in it. */
function replaceView(parent: HTMLElement, ...views: HTMLElement[]): void {
  const selection = getSelection();
  if (selection && !selection.isCollapsed && parent.contains(selection.anchorNode)) return;
  const open = new Set(
    [...parent.querySelectorAll<HTMLElement>('details[open]')].map((details) => details.dataset.key),
  );
  parent.replaceChildren(...views);
  for (const details of parent.querySelectorAll('details')) details.open = open.has(details.dataset.key);
}

async function followStats(): Promise<void> {
  const [cards, plot, comparison] = [element('section', 'cards'), element('div', 'chart'), element('div', '')];
  main.append(element('div', 'overview', cards, element('section', 'card', plot)), comparison);
  const draw = createChart(plot);
  let samples: Sample[] = [];
  for (;;) {
    try {
      const status: Status = await (await fetch(`stats.json${location.search}`)).json();
      samples = [...samples, { seconds: Date.now() / 1000, status }].slice(-CHART_SAMPLES);
      const earlier = samples.at(-HEALTH_SAMPLES)?.status.outputs;
      const views = [
        ...status.inputs.map(inputView),
        ...status.outputs.map((output, at) => outputView(output, earlier?.[at])),
      ];
      replaceView(
        cards,
        ...(views.length > 0 ? views : [element('p', 'card muted', 'There are no outputs, so nothing is copied.')]),
      );
      replaceView(
        comparison,
        status.comparison
          ? comparisonView(status.comparison)
          : element('p', 'muted', 'Add --compare to see how the answers differ.'),
      );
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
  main.append(comparisonView(report));
} else {
  void followStats();
}
