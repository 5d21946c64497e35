import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { markedDestinations, newHostTest } from '../../analysis/report/called.ts';
import { causesOf } from '../../analysis/report/causes.ts';
import { costliestFirst } from '../../analysis/report/measures/cost-summary.ts';
import { untestedLines } from '../../analysis/report/remedies.ts';
import type { Report } from '../../analysis/report/report.ts';
import { summarize, untestedRoutes } from '../../analysis/report/summary.ts';
import { CauseList } from './cause-list.tsx';
import { Intervals, MemoryChart } from './costs.tsx';
import { Filters, filtered, hasWords, NO_FILTER } from './filters.tsx';
import { Copyable, Headline, ListSection, Section } from './parts.tsx';
import { DestinationTable, RouteTable } from './tables.tsx';

/** The verdict and the findings: the same view on the live page and in a report. */
export function Comparison({ report, isOneWorker = false }: { report: Report; isOneWorker?: boolean }): JSX.Element {
  const [filter, setFilter] = useState(NO_FILTER);
  const { result, headline, details } = summarize(report);
  const shown = filtered(report, filter);
  const findings = causesOf(shown);
  const noise = causesOf(shown, 'noise');
  const destinations = markedDestinations(report).filter(({ name, output }) => hasWords(`${name} ${output}`, filter));
  const { outputs, reproduce, operations, unusedAccepts = [], unusedIgnores = [], migrations = [] } = report;
  const namesOutput = outputs.length > 1;
  const context = { namesOutput, reproduce, view: JSON.stringify(filter), isNewHost: newHostTest(report) };
  const isSearching = filter.search.trim() !== '';
  const untested = untestedRoutes(report);
  const timed = costliestFirst(shown.routes.filter(({ cost }) => cost));
  const hasMatch = findings.length > 0 || (isSearching && noise.length + destinations.length > 0);
  return (
    <section class="comparison">
      <Headline
        result={result}
        headline={isOneWorker ? `This worker alone: ${headline}` : headline}
        details={details}
      />
      <Filters filter={filter} outputs={outputs.map(({ output }) => output)} onChange={setFilter} />
      {shown !== report && !hasMatch && <p class="muted">No finding matches.</p>}
      <CauseList causes={findings} context={context} />
      <Section title="Routes on which nothing was compared" length={untested.length}>
        {() => (
          <>
            <ul>
              {untested.map((route) => (
                <li key={route}>{route}</li>
              ))}
            </ul>
            <Copyable
              label="If they cannot be tested, add this to the file that --compare-accept names"
              text={untestedLines(report).join('\n')}
            />
          </>
        )}
      </Section>
      <ListSection
        title="Changed before listening, which is no finding"
        items={migrations.map(({ output, change }) => `${output}: ${change}`)}
      />
      <ListSection title="Operations that the traffic never reached" items={operations?.unreached ?? []} />
      <Section title="Excused as noise" length={noise.length} startsOpen={isSearching}>
        {() => <CauseList causes={noise} context={context} />}
      </Section>
      <Section title="Costs" length={timed.length} startsOpen={report.run.comparesCosts === true}>
        {() => (
          <>
            <Intervals routes={timed} nameOf={({ route, output }) => (namesOutput ? `${route} at ${output}` : route)} />
            {outputs.map(
              ({ output, memory }) =>
                memory && (
                  <MemoryChart key={output} title={namesOutput ? `Memory at ${output}` : 'Memory'} memory={memory} />
                ),
            )}
          </>
        )}
      </Section>
      <Section title="Routes" length={shown.routes.length}>
        {() => <RouteTable routes={shown.routes} namesOutput={namesOutput} />}
      </Section>
      <Section
        title="Called or looked up"
        length={destinations.length}
        startsOpen={isSearching || destinations.some(({ isNew }) => isNew)}
      >
        {() => <DestinationTable destinations={destinations} />}
      </Section>
      <ListSection
        title="Accepted, and no longer found"
        items={unusedAccepts.map(({ route, path, kind }) => `${route} ${path} ${kind}`)}
      />
      <ListSection title="Ignores that have matched nothing" items={unusedIgnores} />
    </section>
  );
}
