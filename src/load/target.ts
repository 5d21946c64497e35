import { unmounted } from '../analysis/diff/responses/mounted.ts';
import { Player, type Stage } from '../analysis/sessions/clones/player.ts';
import type { FollowSettings } from '../analysis/sessions/settings.ts';
import type { Preparer } from '../copy-process/child/preparer.ts';
import type { Request } from '../core/http/message.ts';
import type { Loss } from '../core/observe/counters.ts';
import type { Exchange } from '../core/pipeline/exchange.ts';
import type { Answer, Copy, Output } from '../core/pipeline/output.ts';
import type { ProcessMeter } from '../proxy/process/meter.ts';
import { failureOf } from './failure.ts';
import type { Line, Visit } from './recording.ts';

export interface TargetOptions {
  readonly name: string;
  readonly isBaseline: boolean;
  /** Its results must go to `noteResult`. */
  readonly output: Output;
  readonly connections: number;
  readonly timeoutMs: number;
  readonly preparer: Preparer;
  readonly follow: FollowSettings;
  /** False where requests go as they were recorded. */
  readonly isFollowed: boolean;
  readonly meter: ProcessMeter | undefined;
}

/** Gets what came of a request, and how that is a failure, if it is one. */
export type OnAnswer = (failure: string | undefined, result: Answer | Loss) => void;

const UNTRANSLATED = { replaced: new Map<string, string>(), ownFields: [] };

/** One server under load, with what is known of its sessions. */
export class Target {
  readonly options: TargetOptions;
  /** Plays the recording for the first time. Its records and assets stand in where a clone has none. */
  readonly firstPlayer: Player | undefined;
  readonly #stage: Stage;
  /** By the path of a read: whether its answers have given anything that a request needed. */
  readonly #isNeeded = new Map<string, boolean>();
  readonly #plays = new Map<Visit, number>();
  /** The copies that are the same for every user. */
  readonly #prepared = new Map<Line, Exchange | Loss>();

  constructor(options: TargetOptions) {
    const { preparer, follow, isFollowed } = options;
    this.options = options;
    this.#stage = {
      settings: follow,
      rewritten: (request) => preparer.rules.rewrite(request),
      prepare: (request, translator) => preparer.prepareTranslated(request, translator),
      noteNeeded: (path) => this.#isNeeded.set(path, true),
    };
    this.firstPlayer = isFollowed ? new Player(this.#stage) : undefined;
  }

  /** The next clone of a visit. A lone read needs none, since it is the same for every user. */
  newPlayer(visit: Visit): Player | undefined {
    const isLoneRead = visit.length === 1 && visit[0]?.readPath !== undefined;
    if (!this.firstPlayer || (isLoneRead && this.options.follow.variedFields.length === 0)) return undefined;
    const clone = (this.#plays.get(visit) ?? 0) + 1;
    this.#plays.set(visit, clone);
    return new Player(this.#stage, clone, this.firstPlayer);
  }

  send(line: Line, player: Player | undefined, onAnswer: OnAnswer): void {
    const { exchange } = line;
    const opens = player !== undefined && this.#opens(line, player);
    const prepared = player ? copyOf(exchange, player.translate(line, opens)) : this.#common(line);
    if (typeof prepared === 'string') return onAnswer(failureOf(prepared, undefined), prepared);
    const onResult = (result: Answer | Loss): void => {
      if (typeof result !== 'string') player?.learn(result);
      const atRoot = unmounted(result, this.options.follow.baseUrl, exchange);
      onAnswer(failureOf(atRoot, exchange.response?.message), atRoot);
    };
    this.options.output.send(new LoadCopy(prepared, !opens, onResult));
  }

  /** The first playing shows which answers matter, and a clone opens no other. */
  #opens({ readPath, isNeeded }: Line, player: Player): boolean {
    if (readPath === undefined) return true;
    if (player !== this.firstPlayer) return isNeeded || this.#isNeeded.get(readPath) !== false;
    if (!this.#isNeeded.has(readPath)) this.#isNeeded.set(readPath, false);
    return true;
  }

  #common(line: Line): Exchange | Loss {
    const known = this.#prepared.get(line);
    if (known) return known;
    const { exchange } = line;
    const request = this.firstPlayer
      ? new Player(this.#stage, 1, this.firstPlayer).translate(line, false)
      : this.options.preparer.prepareTranslated(exchange.request, UNTRANSLATED);
    const prepared = copyOf(exchange, request);
    this.#prepared.set(line, prepared);
    return prepared;
  }
}

function copyOf({ id, nanoseconds }: Exchange, request: Request | Loss): Exchange | Loss {
  return typeof request === 'string' ? request : { id, nanoseconds, request };
}

class LoadCopy implements Copy {
  exchange: Exchange;
  readonly original: Exchange;
  readonly needsHeadOnly: boolean;
  result: Answer | Loss | undefined;
  readonly #onResult: (result: Answer | Loss) => void;

  constructor(exchange: Exchange, needsHeadOnly: boolean, onResult: (result: Answer | Loss) => void) {
    this.exchange = exchange;
    this.original = exchange;
    this.needsHeadOnly = needsHeadOnly;
    this.#onResult = onResult;
  }

  begin(): void {}

  end(loss?: Loss): void {
    this.#onResult(this.result ?? loss ?? 'failed_internal');
  }
}

export function noteResult(copy: Copy, result: Answer | Loss): void {
  if (copy instanceof LoadCopy) copy.result = result;
}
