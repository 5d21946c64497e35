// The small pieces that the views are made of.

import type { ComponentChildren, JSX } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Summary } from '../../analysis/report/summary.ts';
import { count } from './format.ts';

const COPIED_MS = 2000;
const TONES = { passed: 'good', failed: 'bad', 'no verdict': 'warn' } as const;

export function Top({ note }: { note: string }): JSX.Element {
  return (
    <header class="top">
      <h1>Traffic Duplicator</h1>
      <span class="muted">{note}</span>
    </header>
  );
}

/** It never gets shorter, so that a sentence which comes and goes does not shake what is below. */
function Lead({ children }: { children: ComponentChildren }): JSX.Element {
  const box = useRef<HTMLDivElement>(null);
  const [height, setHeight] = useState(0);
  useLayoutEffect(() => setHeight(box.current?.offsetHeight ?? 0));
  return (
    <div ref={box} style={{ minHeight: `${height}px` }}>
      {children}
    </div>
  );
}

export function Headline({ result, headline, details }: Omit<Summary, 'doubts'>): JSX.Element {
  return (
    <Lead>
      <h2 class={`verdict ${TONES[result]}`} aria-live="polite">
        {headline}
      </h2>
      <p class="coverage">{details}</p>
    </Lead>
  );
}

interface FoldingProps {
  readonly class?: string;
  readonly summary: (isOpen: boolean) => ComponentChildren;
  /** Called only while it is open, so that thousands of closed ones cost little. */
  readonly children: () => ComponentChildren;
  /** How it stands until the reader opens or closes it. */
  readonly startsOpen?: boolean;
}

export function Folding({ class: name, summary, children, startsOpen = false }: FoldingProps): JSX.Element {
  const [chosen, setChosen] = useState<boolean>();
  const isOpen = chosen ?? startsOpen;
  return (
    <details class={name} open={isOpen} onToggle={({ currentTarget: { open } }) => open !== isOpen && setChosen(open)}>
      <summary>{summary(isOpen)}</summary>
      {isOpen && <div class="inside">{children()}</div>}
    </details>
  );
}

interface SectionProps extends Pick<FoldingProps, 'children' | 'startsOpen'> {
  readonly title: string;
  readonly length: number;
}

export function Section({ title, length, ...rest }: SectionProps): JSX.Element | null {
  return length === 0 ? null : <Folding class="section" summary={() => `${title} (${count(length)})`} {...rest} />;
}

export function ListSection({ title, items }: { title: string; items: readonly string[] }): JSX.Element {
  return (
    <Section title={title} length={items.length}>
      {() => (
        <ul>
          {items.map((item) => (
            <li key={item}>
              <code>{item}</code>
            </li>
          ))}
        </ul>
      )}
    </Section>
  );
}

/** A command or a line, with a button that copies it. */
export function Copyable({ label, text }: { label: string; text: string | undefined }): JSX.Element | null {
  const shown = useRef<HTMLPreElement>(null);
  const [isCopied, setCopied] = useState(false);
  useEffect(() => {
    const timer = isCopied ? setTimeout(() => setCopied(false), COPIED_MS) : undefined;
    return () => clearTimeout(timer);
  }, [isCopied]);
  if (!text) return null;
  const copy = async (): Promise<void> => {
    // Without HTTPS there may be no clipboard, and then the text is at least selected.
    if (shown.current) getSelection()?.selectAllChildren(shown.current);
    await navigator.clipboard?.writeText(text).then(
      () => setCopied(true),
      () => {},
    );
  };
  return (
    <div class="copyable">
      <h4>{label}</h4>
      <pre ref={shown}>{text}</pre>
      <button type="button" aria-label={`Copy: ${label}`} onClick={copy}>
        {isCopied ? 'Copied' : 'Copy'}
      </button>
    </div>
  );
}
