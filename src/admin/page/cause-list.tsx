import type { JSX } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Cause } from '../../analysis/report/causes.ts';
import { type CardContext, CauseCard } from './cause.tsx';
import { count } from './format.ts';
import { useSteadyOrder } from './steady-order.ts';

const FIRST_CARDS = 50;
const MORE_CARDS = 200;

/** A card keeps its place while traffic goes on. Only the first are drawn, so thousands cost little. */
export function CauseList({ causes, context }: { causes: readonly Cause[]; context: CardContext }): JSX.Element {
  const { placed, isStale, sortAgain } = useSteadyOrder(causes, ({ key }) => key, context.view);
  const [length, setLength] = useState(FIRST_CARDS);
  const list = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    // The button has moved down or gone, so the keyboard goes on at the first new card.
    if (length > FIRST_CARDS) list.current?.children[length - MORE_CARDS]?.querySelector('summary')?.focus();
  }, [length]);
  return (
    <div class="cause-list">
      <div class="cards" ref={list}>
        {placed.slice(0, length).map(({ key, item, isGone }) => (
          <CauseCard key={key} cause={item} isGone={isGone} context={context} />
        ))}
      </div>
      {placed.length > length && (
        <button type="button" onClick={() => setLength(length + MORE_CARDS)}>
          Show more ({count(placed.length - length)} left)
        </button>
      )}
      {isStale && (
        <button type="button" class="sort-again" onClick={sortAgain}>
          The ranking has changed. Sort again
        </button>
      )}
    </div>
  );
}
