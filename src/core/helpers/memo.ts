import { detached } from './text.ts';

/** Makes a function give its last result again, when it is called with the same object twice in a row. */
export function rememberingLast<Key extends object, Result>(compute: (key: Key) => Result): (key: Key) => Result {
  let last: { key: Key; result: Result } | undefined;
  const forget = (): void => {
    last = undefined;
  };
  return (key) => {
    // Both may hold a large body, which must not outlive the work at hand.
    if (!last) queueMicrotask(forget);
    if (last?.key !== key) last = { key, result: compute(key) };
    return last.result;
  };
}

const LONGEST_REMEMBERED = 100;
const MOST_REMEMBERED = 1000;

/** For a pure function of what comes again with each exchange, such as the name of a field. */
export function memoized<Result>(compute: (text: string) => Result): (text: string) => Result {
  const known = new Map<string, Result>();
  return (text) => {
    if (text.length > LONGEST_REMEMBERED) return compute(text);
    const found = known.get(text);
    if (found !== undefined || known.has(text)) return found as Result;
    if (known.size >= MOST_REMEMBERED) known.clear();
    // Neither the key nor the result may keep a whole body alive.
    const key = detached(text);
    const result = compute(key);
    known.set(key, result);
    return result;
  };
}
