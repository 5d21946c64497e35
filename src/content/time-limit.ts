import vm from 'node:vm';
import { codeOf } from '../errors.ts';
import type { Request, Response } from '../http/message.ts';
import { weightOf } from '../http/message.ts';
import { KB, LIMITS } from '../limits.ts';
import { codingNames } from './coding.ts';

// Setting a limit starts a thread, which costs more than a small job does.
// A request is smaller, since users' patterns may take far longer over it.
const SMALL_REQUEST_BYTES = 4 * KB;
const SMALL_RESPONSE_BYTES = 96 * KB;

export type TimeLimit = <Result>(messages: readonly (Request | Response | undefined)[], work: () => Result) => Result;

/** Gives a function that does work on some messages, and throws a RangeError when it takes too long. */
export function createTimeLimit(): TimeLimit {
  const context = vm.createContext({ work: undefined });
  const script = new vm.Script('work()');
  const isSmall = (message: Request | Response | undefined): boolean =>
    !message ||
    (weightOf(message) < ('target' in message ? SMALL_REQUEST_BYTES : SMALL_RESPONSE_BYTES) &&
      codingNames(message).length === 0);
  return (messages, work) => {
    if (messages.every(isSmall)) return work();
    try {
      context.work = work;
      return script.runInContext(context, { timeout: LIMITS.exchangeWorkMs });
    } catch (error) {
      throw codeOf(error) === 'ERR_SCRIPT_EXECUTION_TIMEOUT' ? new RangeError('it took too long') : error;
    } finally {
      context.work = undefined;
    }
  };
}
