import type { JSX } from 'preact';
import { useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import { describeTimes } from '../../analysis/report/called.ts';
import { type Occurrence, shownValues } from '../../analysis/report/causes.ts';
import type { Example } from '../../analysis/report/comparing/example.ts';
import { fromFirstFinding, markDifferences, type Piece } from './marks.ts';

const TITLES = { app: 'App', baseline: 'Baseline', mirror: 'Mirror' } as const;
const LEAD_CHARACTERS = 24;

function Marked({ pieces }: { pieces: readonly Piece[] }): JSX.Element {
  return (
    <>
      {pieces.map(({ text, mark }, at) =>
        mark ? (
          <mark key={`${at} ${mark}`} class={mark === 'noise' ? 'noise' : undefined}>
            {text}
          </mark>
        ) : (
          text
        ),
      )}
    </>
  );
}

/** Each poll brings new objects with the same text, and marking it is the page's main cost. */
function useMarks(old: string, mirror: string, noise: Example['noise']): ReturnType<typeof markDifferences> {
  return useMemo(() => markDifferences([old, mirror], noise), [old, mirror, JSON.stringify(noise)]);
}

/** Each side's value, one above the other, with the words that differ marked. */
export function Values({
  found,
  isWhole,
}: {
  found: Occurrence & { example: Example };
  isWhole: boolean;
}): JSX.Element {
  const { example, route, reason } = found;
  const { app, baseline = app, copy, error } = example;
  const [old, mirror] = useMarks(baseline ?? '', copy ?? '', example.noise);
  const times = describeTimes(example, route);
  const lines = shownValues(example).filter(({ value }) => value !== null || !times);
  return (
    <span class={reason ? 'diff excused' : 'diff'}>
      {times && <span>{times}</span>}
      {lines.map(({ side, value }) => {
        const asOld = value === baseline ? old : [{ text: value ?? '' }];
        const pieces = side === 'mirror' ? mirror : asOld;
        return (
          <span key={side} class={side === 'mirror' ? 'line copy' : 'line app'}>
            <span class="side">{TITLES[side]}</span>
            {value === null ? (
              <i class="muted">nothing</i>
            ) : (
              <code>
                <Marked pieces={isWhole ? pieces : fromFirstFinding(pieces, LEAD_CHARACTERS)} />
                {side === 'mirror' && error && ` ${error}`}
              </code>
            )}
          </span>
        );
      })}
    </span>
  );
}

function Pane({ title, side, pieces }: { title: string; side: string; pieces: readonly Piece[] }): JSX.Element {
  const box = useRef<HTMLPreElement>(null);
  useLayoutEffect(() => {
    const first = box.current?.querySelector<HTMLElement>('mark:not(.noise)');
    if (box.current && first) box.current.scrollTop = first.offsetTop - box.current.clientHeight / 2;
  }, [pieces]);
  return (
    <div class={side}>
      <h4>{title}</h4>
      <pre ref={box}>
        <Marked pieces={pieces} />
      </pre>
    </div>
  );
}

export function Answers({
  example,
  answers,
}: {
  example: Example;
  answers: NonNullable<Example['answers']>;
}): JSX.Element {
  const [old, mirror] = useMarks(answers.app, answers.copy, example.noise);
  return (
    <>
      <div class="answers">
        <Pane title={example.baseline === undefined ? TITLES.app : TITLES.baseline} side="app" pieces={old} />
        <Pane title={TITLES.mirror} side="copy" pieces={mirror} />
      </div>
      <p class="muted legend">
        <span class="key app">old value</span> <span class="key copy">finding</span>{' '}
        <span class="key noise">noise</span>
      </p>
    </>
  );
}
