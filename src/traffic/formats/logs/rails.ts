// Rails tells of a request in several lines, which its tags or its process's id tie together:
// I, [2026-01-05T12:00:00.1 #7]  INFO -- : [0b5f7c1e] Started GET "/a" for 192.0.2.1 at 2026-01-05 12:00:00 +0000
// I, [2026-01-05T12:00:00.2 #7]  INFO -- : [0b5f7c1e] Completed 200 OK in 5ms
// With lograge it is one: method=GET path=/a format=html controller=CupsController action=index status=200 duration=5.2

import { cacheOf } from '../../../core/helpers/cache.ts';
import { LIMITS } from '../../../core/limits.ts';
import { asUsable, type LoggedRequest, type UsableRequest } from './logged-request.ts';
import { findTime } from './times.ts';

const STARTED = /^(.*?)\bStarted ([A-Z]+) "(.*)" for \S* at (.*)$/;
const COMPLETED = /^(.*?)\bCompleted (\d{3}) .*?\bin ([\d.]+)ms/;
/** As in `#7]` or `[0b5f7c1e]`, but for the logger's own time. */
const TAG = /#\d+\]|\[(?!\d{4}-\d\d-\d\dT)[^[\]]+\]/g;
const LOGRAGE_FIELD = /(?:^| )(\w+)=("[^"]*"|\S*)/g;

/** Reads the lines of one log, in their order. */
export class RailsLog {
  /** By their tags: the requests that have started. Null where several have, whose ends cannot be told apart. */
  readonly #open = cacheOf<string, { request: UsableRequest | null; count: number }>(LIMITS.openLogRequests);

  /** Gives a request at its start. Its status is filled in when its end has been read. */
  read(line: string): UsableRequest | undefined {
    if (line.includes('Completed ')) this.#noteEnd(line);
    const [found, prefix = '', method, target, time = ''] = (line.includes('Started ') && STARTED.exec(line)) || [];
    const request = found && asUsable({ method, target, status: undefined, time: findTime(time) });
    if (!request) return undefined;
    const count = (this.#open.get(tagsOf(prefix))?.count ?? 0) + 1;
    // Where a value has been filtered out, the request is not the one that had that status.
    this.#open.set(tagsOf(prefix), { request: count > 1 || target?.includes('[FILTERED]') ? null : request, count });
    return request;
  }

  #noteEnd(line: string): void {
    const [found, prefix = '', status, ms] = COMPLETED.exec(line) ?? [];
    const open = found && this.#open.get(tagsOf(prefix));
    if (!open) return;
    if (open.request) Object.assign(open.request, { status: Number(status), latencyMs: Number(ms) });
    if (--open.count === 0) this.#open.delete(tagsOf(prefix));
  }
}

function tagsOf(prefix: string): string {
  return prefix.match(TAG)?.join() ?? '';
}

export function readLogrageLine(line: string): LoggedRequest | undefined {
  const start = line.includes(' controller=') ? line.search(/\bmethod=[A-Z]+ path=/) : -1;
  if (start < 0) return undefined;
  const fields = new Map<string, string>();
  for (const [, name = '', value = ''] of line.slice(start).matchAll(LOGRAGE_FIELD))
    if (!fields.has(name)) fields.set(name, value.replace(/^"(.*)"$/, '$1'));
  return {
    method: fields.get('method'),
    target: fields.get('path'),
    status: Number(fields.get('status')),
    time: findTime(line.slice(0, start)) ?? findTime(line.slice(start).split(/ time(?:stamp)?=/)[1] ?? ''),
    host: fields.get('host'),
    latencyMs: Number(fields.get('duration')),
  };
}
