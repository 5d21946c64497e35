import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { sum } from '../../core/helpers/numbers.ts';
import type { Sample } from '../history.ts';
import type { Status } from '../status.ts';
import { Chart } from './chart.tsx';
import { Comparison } from './comparison.tsx';
import { timeOfDay } from './format.ts';
import { InputCard, OutputCard } from './outputs.tsx';
import { Top } from './parts.tsx';
import { DestinationTable } from './tables.tsx';

interface Connection {
  readonly status?: Status;
  /** When the status came. */
  readonly at?: number;
  readonly isLost: boolean;
}

const REFRESH_MS = 1000;
/** A process that is suspended takes the connection, and never answers. */
const ANSWER_MS = 4000;
const RATES = [
  { label: 'sent/s', colour: '--good', of: ['sent'] },
  { label: 'failed or dropped/s', colour: '--bad', of: ['failed', 'dropped'] },
  { label: 'skipped/s', colour: '--muted', of: ['skipped'] },
] as const;

function useStatus(): Connection {
  const [connection, setConnection] = useState<Connection>({ isLost: false });
  useEffect(() => {
    const refresh = async (): Promise<void> => {
      const overdue = setTimeout(() => setConnection((last) => ({ ...last, isLost: true })), ANSWER_MS);
      try {
        const response = await fetch(`stats.json${location.search}`, { signal: AbortSignal.timeout(ANSWER_MS * 5) });
        setConnection({ status: await response.json(), at: Date.now(), isLost: false });
      } catch {
        setConnection((last) => ({ ...last, isLost: true }));
      }
      clearTimeout(overdue);
      setTimeout(refresh, REFRESH_MS);
    };
    void refresh();
  }, []);
  return connection;
}

/** The page of a process that runs. */
export function Live(): JSX.Element {
  const { status, at, isLost } = useStatus();
  const since = at === undefined ? '' : ` These figures are from ${timeOfDay(at)}.`;
  const trouble = status?.trouble && `${status.trouble}, so these figures are not up to date.`;
  const notice = isLost ? `Not connected: Traffic Duplicator has stopped, or does not answer.${since}` : trouble;
  return (
    <>
      {notice && (
        <p class="notice" role="alert">
          {notice}
        </p>
      )}
      <main>
        <Top note={status && !notice ? 'Live' : ''} />
        {status && <Run key={status.startedAt} status={status} />}
      </main>
    </>
  );
}

function Run({ status }: { status: Status }): JSX.Element {
  const { comparison, inputs, outputs, scope, history } = status;
  const destinations = outputs.flatMap(({ output, destinations: own = [] }) =>
    own.map((each) => ({ output, ...each })),
  );
  return (
    <>
      {scope === 'worker' && (
        <p class="card scope">
          <span>
            This page shows one worker and its own share of the traffic. For all of them, run{' '}
            <code>traffic-duplicator report --input-redis URL --admin PORT</code>.
          </span>
        </p>
      )}
      {comparison && <Comparison report={comparison} isOneWorker={scope === 'worker'} />}
      <div class="overview">
        <section class="cards">
          {inputs.map((input) => (
            <InputCard key={input.name} input={input} />
          ))}
          {outputs.map((output) => (
            <OutputCard key={output.output} status={output} />
          ))}
          {inputs.length + outputs.length === 0 && (
            <p class="card muted">There are no outputs, so nothing is copied.</p>
          )}
        </section>
        {outputs.length > 0 && <Rates history={history} />}
      </div>
      {!comparison && destinations.length > 0 && <DestinationTable destinations={destinations} />}
      {!comparison && <p class="muted">Add --compare to see how the answers differ.</p>}
    </>
  );
}

function atTimeOfDay(seconds: number): string {
  return timeOfDay(seconds * 1000);
}

/** Copies a second, over all outputs. */
function Rates({ history }: { history: readonly Sample[] }): JSX.Element {
  const steps = history.slice(1).map((sample, at) => [history[at] as Sample, sample] as const);
  const values = RATES.map(({ of }) => {
    const total = ({ outputs }: Sample): number => sum(outputs.flatMap((output) => of.map((name) => output[name])));
    return steps.map(([before, after]) => Math.max(0, total(after) - total(before)) / (after.seconds - before.seconds));
  });
  return (
    <section class="card">
      <Chart
        lines={RATES}
        xs={steps.map(([, after]) => after.seconds)}
        describeX={atTimeOfDay}
        values={values}
        description={`${RATES.map(({ label }) => label).join(', ')}, over the last ${steps.length} seconds`}
      />
    </section>
  );
}
