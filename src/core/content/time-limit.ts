import vm from 'node:vm';
import { codeOf } from '../errors.ts';
import { type Request, type Response, weightOf } from '../http/message.ts';
import { KB } from '../limits.ts';
import type { Loss } from '../observe/counters.ts';
import { codingNames } from './coding.ts';

// Work that can be interrupted starts a thread, which costs more than a small job does.
// A request is smaller, since users' patterns may take far longer over it.
const SMALL_REQUEST_BYTES = 4 * KB;
const SMALL_RESPONSE_BYTES = 96 * KB;

export class TimeLimitError extends RangeError {}

/** Does work on some messages, and throws a TimeLimitError when it takes too much CPU time. */
export type TimeLimit = <Result>(messages: readonly (Request | Response | undefined)[], work: () => Result) => Result;

/** Stands outside the busy thread, and sends SIGINT when work between `begin` and `end` has used up its time. */
export interface Timekeeper {
  begin(): void;
  end(): void;
  /** Follows work that was too small to need a limit. */
  tick(): void;
}

/** Node's own `timeout` counts the time on the clock, by which all work is too slow on a busy machine. */
export function createTimeLimit(timekeeper: Timekeeper): TimeLimit {
  const context = vm.createContext({ work: undefined });
  const script = new vm.Script('work()');
  return (messages, work) => {
    if (messages.every(isSmall)) {
      timekeeper.tick();
      return work();
    }
    try {
      timekeeper.begin();
      context.work = work;
      return script.runInContext(context, { breakOnSigint: true });
    } catch (error) {
      throw codeOf(error) === 'ERR_SCRIPT_EXECUTION_INTERRUPTED' ? new TimeLimitError('it took too long') : error;
    } finally {
      context.work = undefined;
      timekeeper.end();
    }
  };
}

/** What becomes of a copy when the work on it has thrown. */
export function lossFrom(error: unknown): Loss {
  return error instanceof RangeError ? 'skipped_costly' : 'failed_internal';
}

function isSmall(message: Request | Response | undefined): boolean {
  if (!message) return true;
  const mostBytes = 'target' in message ? SMALL_REQUEST_BYTES : SMALL_RESPONSE_BYTES;
  return weightOf(message) < mostBytes && codingNames(message).length === 0;
}

/** For a process with no real traffic in it, which a slow exchange could hurt. */
export const UNLIMITED: TimeLimit = (_messages, work) => work();
