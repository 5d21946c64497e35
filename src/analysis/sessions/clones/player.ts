import { lossFrom, UNLIMITED } from '../../../core/content/time-limit.ts';
import type { Request } from '../../../core/http/message.ts';
import type { Loss } from '../../../core/observe/counters.ts';
import type { Answer } from '../../../core/pipeline/output.ts';
import { pairOf } from '../../diff/responses/answer-pair.ts';
import { unmounted } from '../../diff/responses/mounted.ts';
import { wasAccepted } from '../doubts/refusals.ts';
import type { FollowerHost } from '../follower.ts';
import type { Replacements } from '../pairs/replacements.ts';
import { readApp } from '../reading.ts';
import { type SessionRequest, SessionRequests } from '../requests.ts';
import { SessionMemory } from '../session-memory.ts';
import type { FollowSettings } from '../settings.ts';
import { Translator } from '../translator.ts';
import { Users } from '../users/users.ts';
import type { VisitedExchange } from './visits.ts';

/** What all the players of one mirror share. */
export interface Stage extends Pick<FollowerHost, 'rewritten' | 'prepare'> {
  readonly settings: FollowSettings;
  /** Hears of a route whose reads have given a value that a request needed. */
  noteNeeded(route: string): void;
}

interface UnderWay {
  readonly followed: SessionRequest;
  readonly sent: Request;
  readonly replacements: Replacements;
  readonly opensAnswer: boolean;
}

const NO_TIMING = { answeredAt: 0, runStart: 0, writes: undefined };

/** Follows one clone's requests as a `Follower` does. They go one after another, so it needs no schedule, and has no doubts. */
export class Player {
  readonly #stage: Stage;
  readonly #clone: number;
  readonly #memory: SessionMemory;
  readonly #users: Users;
  readonly #requests = new SessionRequests();
  #underWay: UnderWay | undefined;

  /** A further clone has its own cookies and tokens, which go with it. What it lacks, it borrows from the `first`. */
  constructor(stage: Stage, clone = 0, first?: Player) {
    this.#stage = stage;
    this.#clone = clone;
    this.#memory = new SessionMemory(stage.settings, UNLIMITED, first ? first.#memory : undefined);
    this.#users = new Users(this.#memory.registry);
  }

  /** Without `opensAnswer`, only the cookies of its answer will be read. */
  translate(visited: VisitedExchange, opensAnswer: boolean): Request | Loss {
    this.#underWay = undefined;
    try {
      const followed = this.#admit(visited, opensAnswer);
      const sources = this.#memory.sourcesFor(followed, this.#stage.rewritten);
      const translator = new Translator(visited.exchange.request, sources);
      const sent = this.#stage.prepare(translator.translate(), translator);
      if (typeof sent === 'string') return sent;
      const { replacements } = sources;
      const { deleted } = followed.records;
      if (deleted) followed.memory.records.endClaim(deleted.row, followed.end);
      for (const route of replacements.neededRoutes) this.#stage.noteNeeded(route);
      this.#underWay = { followed, sent, replacements, opensAnswer };
      return sent;
    } catch (error) {
      return lossFrom(error);
    }
  }

  /** Takes the answer to the request that was translated last. */
  learn(given: Answer): void {
    if (!this.#underWay) return;
    const { followed, sent, replacements, opensAnswer } = this.#underWay;
    const { exchange } = followed;
    this.#underWay = undefined;
    const result = unmounted(given, this.#stage.settings.baseUrl, exchange) as Answer;
    const pair = opensAnswer ? pairOf({ exchange, sent, result, ...NO_TIMING }, UNLIMITED) : 'no_response';
    const isAccepted = wasAccepted(exchange, result.response);
    this.#memory.learn(followed, { sent, replacements, pair, isAccepted, mirror: given.response });
  }

  #admit({ exchange, start, answer: needed }: VisitedExchange, opensAnswer: boolean): SessionRequest {
    const clone = this.#clone;
    const app = readApp(exchange);
    const opened = clone === 0 ? app.answer() : needed;
    const answer = opensAnswer ? opened : { tokens: needed.tokens, ids: [], words: [] };
    const reading = { request: app.request, answer };
    const identity = this.#memory.registry.identify(app.request, clone);
    const sender = this.#users.senderOf(exchange, reading, identity, () => undefined);
    const memory = this.#memory.of(clone);
    const arrived = { exchange, start, memory, clone, isBehind: false, followsLeftOutReads: false, ...sender };
    return this.#requests.admit(arrived, reading);
  }
}
