import { isJsonObject, type JsonObject, ownValue } from '../../../core/content/json-tree.ts';
import { LIMITS } from '../../../core/limits.ts';
import { readLoadBalancerLine } from './aws.ts';
import { readRealTimeLine } from './cloudfront.ts';
import { readCommonLine } from './common.ts';
import { readEnvoyLine } from './envoy.ts';
import { readHaproxyLine } from './haproxy.ts';
import { isDynoLine, isPlatformLine, readRouterLine } from './heroku.ts';
import { parseJsonLine, readJsonRecord, repeatsARequest } from './json.ts';
import { listSplitter, looksLikeJsonList } from './json-list.ts';
import { asUsable, type LogFormat, type UsableRequest } from './logged-request.ts';
import { RailsLog, readLogrageLine } from './rails.ts';
import { declaredFormat } from './w3c.ts';

/** The formats whose lines explain themselves. One file may mix them. */
const FORMATS: readonly LogFormat[] = [
  readCommonLine,
  readLoadBalancerLine,
  readEnvoyLine,
  readRouterLine,
  readHaproxyLine,
  readRealTimeLine,
];
/** Where Docker and log collectors put the line that they wrap in JSON. */
const WRAPPED: readonly string[] = ['log', 'message', 'msg', 'MESSAGE', 'line', 'textPayload', 'jsonPayload'];
const DEEPEST_WRAPPING = 3;

export function looksLikeAccessLog(start: Buffer): boolean {
  const text = start.toString('latin1');
  const whole = looksLikeJsonList(text) ? listSplitter()(start) : text.split(/[\r\n]/);
  const lines = whole.map((line) => line.slice(0, LIMITS.logLineBytes).trimEnd());
  const parser = new LogParser(lines);
  return lines.some((line) => isPlatformLine(line) || declaredFormat(line) || parser.parse(line));
}

/** Reads the lines of one log, in their order. They are Latin-1. */
export class LogParser {
  /** Where the router's lines are, an app's own would repeat them. */
  #hasRouter: boolean;
  #declared: LogFormat | undefined;
  readonly #rails = new RailsLog();

  constructor(firstLines: readonly string[]) {
    this.#hasRouter = firstLines.some((line) => readRouterLine(line));
  }

  /** Undefined for a line that tells of no request. */
  parse(line: string, depth = 0): UsableRequest | undefined {
    this.#declared = declaredFormat(line) ?? this.#declared;
    if (this.#hasRouter && isDynoLine(line)) return undefined;
    const record = parseJsonLine(line);
    if (record) return this.#parseRecord(record, depth);
    for (const format of this.#declared ? [this.#declared, ...FORMATS] : FORMATS) {
      const logged = format(line);
      const usable = logged && asUsable(logged);
      if (!usable) continue;
      this.#hasRouter ||= format === readRouterLine;
      return usable;
    }
    if (this.#hasRouter) return undefined;
    const summary = readLogrageLine(line);
    return summary ? asUsable(summary) : this.#rails.read(line);
  }

  #parseRecord(record: JsonObject, depth: number): UsableRequest | undefined {
    if (repeatsARequest(record)) return undefined;
    const own = readJsonRecord(record);
    const usable = asUsable(own);
    if (usable || depth === DEEPEST_WRAPPING) return usable;
    for (const key of WRAPPED) {
      const value = ownValue(record, key);
      let inner: UsableRequest | undefined;
      if (typeof value === 'string') inner = this.parse(value.trimEnd(), depth + 1);
      else if (isJsonObject(value)) inner = this.#parseRecord(value, depth + 1);
      if (inner) return inner.time ? inner : Object.assign(inner, { time: own.time });
    }
    return undefined;
  }
}
