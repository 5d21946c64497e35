import { closest } from 'fastest-levenshtein';
import type { Conversation, Turn } from '../formats/conversations.ts';
import type { Request } from '../http/message.ts';
import { queryValue, replaceInQuery, splitTarget } from '../http/query.ts';
import { originForm } from '../http/serialize.ts';
import { Mask } from '../rules/mask.ts';
import { REDACTED } from '../rules/names.ts';

const LONGEST_NAME = 300;

/** Fit for a log or a message. */
function nameOf({ method, target }: Request): string {
  return `${method} ${new Mask().url(originForm(target))}`.slice(0, LONGEST_NAME);
}

function pathKey({ method, target }: Request): string {
  return `${method} ${splitTarget(originForm(target)).path}`;
}

/** A parameter that was redacted in the recording matches any value. */
function hasSameTarget(recorded: Request, asked: Request): boolean {
  const wasRedacted = (name: string): boolean => queryValue(recorded.target, name) === REDACTED;
  return originForm(recorded.target) === replaceInQuery(originForm(asked.target), wasRedacted, REDACTED);
}

/** Picks the recorded answer for each request, or says why there is none. */
export class AnswerPicker {
  readonly #turns: readonly Turn[];
  readonly #loops: boolean;
  readonly #byPath = new Map<string, Turn[]>();
  readonly #conversations: readonly Conversation[];
  readonly #served = new Set<Turn>();
  #connections = 0;

  /** Every turn has a response. */
  constructor(turns: readonly Turn[], loops: boolean) {
    this.#turns = turns;
    this.#loops = loops;
    this.#conversations = [...new Set(turns.map((turn) => turn.conversation))];
    for (const turn of turns) {
      const key = pathKey(turn.request);
      this.#byPath.get(key)?.push(turn) ?? this.#byPath.set(key, [turn]);
    }
  }

  get isFinished(): boolean {
    return !this.#loops && this.#served.size === this.#turns.length;
  }

  /** By method and target, with the same body if there is one. Repeats come in recorded order. */
  match(request: Request): Turn | string {
    const alike = this.#byPath.get(pathKey(request))?.filter((turn) => hasSameTarget(turn.request, request)) ?? [];
    const sameBody = alike.filter((turn) => turn.request.body.equals(request.body));
    const choices = sameBody.length > 0 ? sameBody : alike;
    if (this.#loops && choices.every((turn) => this.#served.has(turn)))
      for (const turn of choices) this.#served.delete(turn);
    const turn = choices.find((choice) => !this.#served.has(choice)) ?? choices.at(-1);
    if (turn) return this.#serve(turn);
    const nearest = closest(
      nameOf(request),
      this.#turns.map((recorded) => nameOf(recorded.request)),
    );
    return `${nameOf(request)} was not recorded. The nearest recorded request is ${nearest}`;
  }

  /** fakerpc's way: this connection gets the answers of the next recorded one, whatever it asks. */
  nextConnection(): (request: Request) => Turn | string {
    const number = this.#connections++;
    const conversation = this.#conversations[this.#loops ? number % this.#conversations.length : number];
    const left = conversation?.turns.filter((turn) => turn.response).reverse() ?? [];
    return (request) => {
      const turn = left.pop();
      return turn
        ? this.#serve(turn)
        : `${nameOf(request)} was not recorded: connection ${number + 1} has no more answers`;
    };
  }

  #serve(turn: Turn): Turn {
    this.#served.add(turn);
    return turn;
  }
}
