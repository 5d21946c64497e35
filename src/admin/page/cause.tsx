import type { JSX } from 'preact';
import { calledHost } from '../../analysis/report/called.ts';
import { type Cause, HARM, harmOf, type Occurrence } from '../../analysis/report/causes.ts';
import { acceptText, ignoreOption, reproduceText } from '../../analysis/report/remedies.ts';
import { counted } from '../../core/helpers/numbers.ts';
import { Answers, Values } from './diff.tsx';
import { Copyable, Folding } from './parts.tsx';
import { REASONS } from './reasons.ts';
import { useSteadyOrder } from './steady-order.ts';

/** What every card needs to know of its report. */
export interface CardContext {
  readonly namesOutput: boolean;
  readonly reproduce?: string | undefined;
  /** The filters, as text. */
  readonly view: string;
  isNewHost(host: string | undefined): boolean;
}

const LISTED_ROUTES = 50;

/** One change, on however many routes. */
export function CauseCard({
  cause,
  isGone,
  context,
}: {
  cause: Cause;
  isGone: boolean;
  context: CardContext;
}): JSX.Element {
  const { placed } = useSteadyOrder(cause.occurrences, ({ route }) => route, context.view);
  const [first = cause.occurrences[0], ...others] = placed.flatMap((each) => (each.isGone ? [] : each.item));
  const { route, output, path, everyRoute, reason, ratio, related = [] } = first;
  const where = [
    everyRoute ? 'every route' : route,
    others.length > 0 && ` and ${counted(others.length, 'more route')}`,
    context.namesOutput && ` at ${output}`,
    ratio ? `, ${ratio}x` : `, ${counted(cause.count, 'time')}`,
    related.length > 0 &&
      (ratio ? ', and in CPU time too' : `, with ${counted(related.length, 'more difference')} in that list`),
  ];
  const summary = (isOpen: boolean): JSX.Element => (
    <>
      {isGone ? <span class="badge">withdrawn</span> : <Badge found={first} />}
      {context.isNewHost(calledHost(route)) && <span class="badge warn">new host</span>}
      <code class="path">{path}</code>
      <span class="where">{where}</span>
      <ValuesOf found={first} isWhole={isOpen} />
    </>
  );
  return (
    <Folding class={`card ${reason ? 'noisy' : 'finding'}${isGone ? ' gone' : ''}`} summary={summary}>
      {() => (
        <>
          <Evidence found={first} />
          <Copyable
            label="If it is intended, add this to the file that --compare-accept names"
            text={acceptText(cause)}
          />
          <Remedies found={first} context={context} />
          {others.length > 0 && <OtherRoutes occurrences={others} context={context} />}
        </>
      )}
    </Folding>
  );
}

function Badge({ found }: { found: Occurrence }): JSX.Element {
  const { kind, reason } = found;
  if (reason) return <span class="badge">{`${reason}: ${REASONS[reason]}`}</span>;
  const harm = harmOf(found);
  if (harm === HARM.costlier) return <span class="badge warn">costs more</span>;
  return <span class={harm <= HARM.missing ? 'badge bad' : 'badge warn'}>{harm === HARM.error ? 'error' : kind}</span>;
}

function ValuesOf({ found, isWhole }: { found: Occurrence; isWhole: boolean }): JSX.Element | null {
  const { example } = found;
  return example && <Values found={{ ...found, example }} isWhole={isWhole} />;
}

function Evidence({ found }: { found: Occurrence }): JSX.Element {
  const { example, route, output, related = [] } = found;
  return (
    <>
      {related.map((each) => (
        <div key={`${each.path} ${each.kind}`}>
          <code class="path">{each.path}</code> <span class="where">{each.kind}</span>
          <ValuesOf found={{ ...each, route, output }} isWhole />
        </div>
      ))}
      {example?.request && <code>{example.request}</code>}
      {example?.answers && <Answers example={example} answers={example.answers} />}
    </>
  );
}

function Remedies({ found, context }: { found: Occurrence; context: CardContext }): JSX.Element {
  return (
    <>
      <Copyable label="To play it again, with what leads up to it" text={reproduceText(context, found)} />
      <Copyable label="To send this one request to the mirror" text={found.example?.curl} />
      <Copyable
        label={`To ignore this path on ${found.everyRoute ? 'every' : 'this'} route, whatever its value`}
        text={found.reason ? undefined : ignoreOption(found)}
      />
    </>
  );
}

function OtherRoutes({
  occurrences,
  context,
}: {
  occurrences: readonly Occurrence[];
  context: CardContext;
}): JSX.Element {
  return (
    <div>
      <h4>Also on</h4>
      {occurrences.slice(0, LISTED_ROUTES).map((found) => (
        <Folding key={found.route} summary={() => `${found.route}, ${counted(found.count, 'time')}`}>
          {() => (
            <>
              <ValuesOf found={found} isWhole />
              <Evidence found={found} />
              <Remedies found={found} context={context} />
            </>
          )}
        </Folding>
      ))}
      {occurrences.length > LISTED_ROUTES && <p class="muted">Search for a route to see the rest.</p>}
    </div>
  );
}
