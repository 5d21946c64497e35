import { closest } from 'fastest-levenshtein';
import { generalPath } from '../../analysis/diff/words/general-path.ts';
import { namedOperationOf } from '../../analysis/report/routes/operation.ts';
import type { Json } from '../../core/content/json-tree.ts';
import { unescapeBytes } from '../../core/content/url.ts';
import { addToGroup } from '../../core/helpers/groups.ts';
import { isConditional, type Request } from '../../core/http/message.ts';
import { splitTarget } from '../../core/http/query.ts';
import { originForm } from '../../core/http/serialize.ts';
import { NOT_MODIFIED } from '../../core/http/status.ts';
import { Mask } from '../../core/rules/mask.ts';
import { isCredentialName, isOneOf, type NameTest } from '../../core/rules/names.ts';
import type { Conversation, Turn } from '../../traffic/formats/conversations.ts';
import { bodyMeaning, parametersOf, withoutIgnored } from './meaning.ts';
import { describeMismatches, matchesText, meansTheSame } from './mismatches.ts';
import { nearest } from './nearest.ts';
import { STAND_IN } from './stand-in.ts';

const LONGEST_NAME = 300;

/** Fit for a log or a message. */
function nameOf({ method, target }: Request): string {
  return `${method} ${new Mask().url(originForm(target))}`.slice(0, LONGEST_NAME);
}

function pathKey({ method, target }: Request): string {
  // An escaped slash is no separator, so it stays escaped.
  const parts = splitTarget(originForm(target)).path.split(/%2f/i);
  return `${method} ${parts.map((part) => unescapeBytes(part)).join('%2F')}`;
}

/** Each narrows the choice, unless that would leave nothing. */
const PREFERENCES: readonly NameTest[] = [
  (key) => key === 'authorization',
  (key) => key === 'cookie',
  (key) => key !== 'cookie' && isCredentialName(key) && !/[cx]srf|nonce|signature/.test(key),
  (key) => key === 'accept',
  (key) => /^(?:if-|range$)/.test(key),
];

function hasSameHeaders(recorded: Request, asked: Request, isCompared: NameTest): boolean {
  const headersOf = ({ fields }: Request): Json =>
    Object.fromEntries(fields.filter(({ key }) => isCompared(key)).map(({ key, value }) => [key, value]));
  return meansTheSame(headersOf(recorded), headersOf(asked));
}

function hasSameOperation(recorded: Request, asked: Request): boolean {
  const operation = namedOperationOf(recorded);
  return operation === undefined || operation === (namedOperationOf(asked) ?? operation);
}

function narrowed(turns: readonly Turn[], isPreferred: (turn: Turn) => boolean): readonly Turn[] {
  const preferred = turns.filter(isPreferred);
  return preferred.length > 0 ? preferred : turns;
}

export interface PickerOptions {
  readonly loops: boolean;
  /** Refuse a request whose body was not recorded. */
  readonly isStrict: boolean;
  /** Where no recorded path is equal, one with other ids will do. */
  readonly matchesRoutes?: boolean;
  /** The parameters and fields that do not count. */
  readonly ignored: readonly string[];
  readonly onWarning: (message: string) => void;
}

/** Picks the recorded answer for each request, or says why there is none. */
export class AnswerPicker {
  readonly #turns: readonly Turn[];
  readonly #loops: boolean;
  readonly #options: PickerOptions;
  readonly #isIgnored: NameTest | undefined;
  readonly #bodies = new Map<Turn, Json>();
  readonly #byPath = new Map<string, Turn[]>();
  readonly #byRoute = new Map<string, Turn[]>();
  readonly #conversations: readonly Conversation[];
  readonly #served = new Set<Turn>();
  #connections = 0;

  /** Every turn has a response. */
  constructor(turns: readonly Turn[], options: PickerOptions) {
    this.#turns = turns;
    this.#loops = options.loops;
    this.#options = options;
    this.#isIgnored = options.ignored.length > 0 ? isOneOf(options.ignored) : undefined;
    this.#conversations = [...new Set(turns.map((turn) => turn.conversation))];
    for (const turn of turns) addToGroup(this.#byPath, pathKey(turn.request), turn);
    if (options.matchesRoutes)
      for (const turn of turns) addToGroup(this.#byRoute, generalPath(pathKey(turn.request)), turn);
  }

  get isFinished(): boolean {
    return !this.#loops && this.#served.size === this.#turns.length;
  }

  /** By what the request means, and then by who asks. Repeats come in recorded order. */
  match(request: Request): Turn | string {
    const query = this.#queryOf(request);
    const body = this.#counted(bodyMeaning(request));
    const alike = this.#atPath(pathKey(request)).filter(
      (turn) => hasSameOperation(turn.request, request) && meansTheSame(this.#queryOf(turn.request), query),
    );
    const usable = alike.filter((turn) => turn.response?.status !== NOT_MODIFIED || isConditional(request));
    if (alike.length === 0) return this.#explainMiss(request);
    if (usable.length === 0)
      return `${nameOf(request)} was only recorded with a 304, which is no answer to a request without a condition`;

    const hasSameBody = (turn: Turn): boolean =>
      turn.request.body.equals(request.body) || meansTheSame(this.#bodyOf(turn), body);
    const equal = usable.filter(hasSameBody);
    let choices = equal.length > 0 ? equal : nearest(usable, (turn) => this.#bodyOf(turn), body);
    for (const isCompared of PREFERENCES)
      choices = narrowed(choices, (turn) => hasSameHeaders(turn.request, request, isCompared));
    const isUsedUp = choices.every((turn) => this.#served.has(turn));
    const repeated = (this.#loops ? choices[0] : choices.at(-1)) as Turn;
    const turn = choices.find((choice) => !this.#served.has(choice)) ?? repeated;
    if (!hasSameBody(turn)) {
      const problem = `${nameOf(request)} was recorded with another body: ${describeMismatches(this.#bodyOf(turn), body)}`;
      if (this.#options.isStrict) return problem;
      this.#options.onWarning(problem);
    }
    if (this.#loops && isUsedUp) for (const choice of choices) this.#served.delete(choice);
    return this.#serve(turn);
  }

  #atPath(asked: string): readonly Turn[] {
    const isBehindStandIn = ([path]: [string, Turn[]]): boolean => STAND_IN.test(path) && matchesText(path, asked);
    return (
      this.#byPath.get(asked) ??
      [...this.#byPath].find(isBehindStandIn)?.[1] ??
      this.#byRoute.get(generalPath(asked)) ??
      []
    );
  }

  #counted(meaning: Json): Json {
    return this.#isIgnored ? withoutIgnored(meaning, this.#isIgnored) : meaning;
  }

  #queryOf({ target }: Request): Json {
    return this.#counted(parametersOf(splitTarget(target).query ?? ''));
  }

  #bodyOf(turn: Turn): Json {
    if (!this.#bodies.has(turn)) this.#bodies.set(turn, this.#counted(bodyMeaning(turn.request)));
    return this.#bodies.get(turn) as Json;
  }

  #explainMiss(request: Request): string {
    const name = closest(
      nameOf(request),
      this.#turns.map((recorded) => nameOf(recorded.request)),
    );
    return `${nameOf(request)} was not recorded. The nearest recorded request is ${name}`;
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
