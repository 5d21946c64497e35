import type { Request, Response } from '../../http/message.ts';
import { type Copy, type Output, passingOn } from '../output.ts';
import { revived, Thread } from '../thread.ts';
import type { Cleaning } from './body.ts';

export interface Cleaned {
  readonly request: Request;
  readonly response: Response | undefined;
}

export interface CleaningJob extends Cleaned {
  readonly cleaning: Cleaning;
}

export type CleaningThread = Thread<CleaningJob, Cleaned>;

export function startCleaningThread(): CleaningThread {
  return new Thread('clean-worker');
}

/** Has bodies redacted or decompressed on another thread, on their way to `next`. */
export function withCleaning(next: Output, thread: CleaningThread, cleaning: Cleaning, keepsResponse: boolean): Output {
  let away = 0;
  const clean = async (copy: Copy, { request, response }: Cleaned): Promise<void> => {
    away++;
    try {
      const cleaned = await thread.run({ request, response, cleaning });
      copy.exchange = {
        ...copy.exchange,
        request: revived(cleaned.request),
        response: cleaned.response && revived(cleaned.response),
      };
      next.send(copy);
    } catch {
      copy.end('skipped_unredactable');
    } finally {
      away--;
    }
  };
  return {
    ...passingOn(next),
    send: (copy) => {
      const { request } = copy.exchange;
      const response = keepsResponse ? copy.exchange.response : undefined;
      // A copy with no body goes straight on, unless it would overtake others.
      if (away === 0 && request.body.length === 0 && !response?.body.length) next.send(copy);
      else void clean(copy, { request, response });
    },
  };
}
