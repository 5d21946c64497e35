import { areBothRandom } from '../../content/randomness.ts';
import { alignAnswers } from '../../diff/answers.ts';
import type { Change } from '../../diff/changes.ts';
import { wordChanges } from '../../diff/changes.ts';
import type { DecodedResponse } from '../../diff/decoded-response.ts';
import type { Difference, Place } from '../../diff/difference.ts';
import type { Request } from '../../http/message.ts';
import { fieldValue } from '../../http/message.ts';
import { pathOf } from '../../http/serialize.ts';
import { CREATED, isError } from '../../http/status.ts';
import { LIMITS } from '../../limits.ts';
import { detached } from '../../text.ts';
import { isNamedAsToken } from '../../verdict/excuses/random.ts';
import type { KnownPairs } from '../../verdict/session-view.ts';
import { validatorScope } from '../translator.ts';
import { isUnguessable } from '../users/credentials.ts';
import { type Ids, idKey } from './ids.ts';
import type { Pair } from './pairs.ts';
import { ANYWHERE, EVERYONE, type Pairs } from './pairs.ts';
import type { IdReading } from './scopes.ts';
import { classOf, idReadings, isAmountName, isIdShaped, resourceOf } from './scopes.ts';

/** The exchange whose answers are being read for pairs. */
export interface PairContext {
  readonly pairs: Pairs;
  readonly ids: Ids;
  readonly request: Request;
  readonly owners: readonly string[];
  /** When the write began whose answer this is, or whose redirect led here. */
  readonly writeStart: number | undefined;
  readonly hosts: readonly string[];
  /** The mirror's cookies were kept, so its tokens will fit. */
  readonly keepsTokens: boolean;
}

const UNPAIRED_HEADERS =
  /^(?:date|age|expires|server|via|vary|set-cookie|connection|keep-alive|transfer-encoding|cache-control|server-timing|content-(?!location)|x-(?:runtime|request-id|response-time|powered-by))/;
const UNSENT_ATTRIBUTES = /^(?:nonce|class|style|integrity)$/;
/** The names of ids and checksums. */
const NO_SECRET = /(?:^|_)(?:uu)?id$|Id$|sha\d*$|md5|[cC]hecksum|[dD]igest/;
/** As in `/files/9f8a…` or `info?name=9f8a…`. Its random piece may be a secret, but the rest must stay readable. */
const LINK = /^\/[a-z.]{2,}|\/[a-z]{3,}\/|[a-z]{2}=./;
const SHORTEST_TOKEN = 4;

/** Finds the pairs in two answers, and then tells comparing which differences they excuse. */
export class PairFinder implements KnownPairs {
  /** Both sides' tokens. */
  readonly secrets: string[] = [];
  /** About how many characters it holds. */
  weight = 0;
  readonly #context: PairContext;
  readonly #path: string;
  /** The value that each change was found in. */
  readonly #wholeValues = new Map<string, readonly [string, string]>();
  #status = 0;
  #location: string | undefined;
  #offers = 0;

  constructor(context: PairContext) {
    this.#context = context;
    this.#path = pathOf(context.request);
  }

  read(app: DecodedResponse, copy: DecodedResponse): void {
    const { request } = this.#context;
    this.#status = app.response.status;
    this.#location =
      this.#status === CREATED ? fieldValue(app.response, 'location')?.replace(/^https?:\/\/[^/]*/, '') : undefined;
    const headers = app.response.fields.map(({ key }) => key).filter((key) => !UNPAIRED_HEADERS.test(key));
    alignAnswers(
      app,
      copy,
      { request, headers: { scope: 'redirects', named: headers }, isShapeOnly: false, opensValues: false },
      { differ: (difference) => this.#differ(difference), pairsOf: (id) => this.pairsOf(id) },
    );
  }

  pairsOf(id: string): readonly string[] {
    return this.#context.ids.allMirrorsOf(id);
  }

  appIdsOf(id: string): readonly string[] {
    return this.#context.ids.appIdsOf(id);
  }

  excuses(change: Change, place: Place): boolean {
    const word = /([a-z]+)[^a-z\d]{1,3}$/i.exec(change.before)?.[1]?.toLowerCase() ?? '';
    if (idReadings(change, place, this.#path).some((reading) => this.#context.ids.arePaired(reading, word)))
      return true;
    return this.#tokenPairs(change, place).some(({ wasSentBack }) => wasSentBack);
  }

  watch(change: Change, place: Place, onSentBack: () => void): boolean {
    const found = this.#tokenPairs(change, place);
    for (const pair of found) pair.onSentBack = onSentBack;
    return found.length > 0;
  }

  /** The pairs that a change is part of, if it is a token or a cursor. A price never is. */
  #tokenPairs(change: Change, place: Place): Pair[] {
    const { pairs, owners, writeStart } = this.#context;
    const name = nameAt(change, place);
    const nameClass = classOf(name);
    const isRandom =
      areBothRandom(change.app, change.copy, SHORTEST_TOKEN) &&
      /\D/.test(change.app + change.copy) &&
      /\d|[a-z][A-Z]/.test(change.app + change.copy);
    const readings =
      writeStart === undefined
        ? []
        : idReadings(change, place, this.#path).filter(({ context }) => context?.as === 'reference');
    const isToken =
      nameClass === 'cursor' || nameClass === 'token' || name === 'etag' || isRandom || isUnguessable(change.words[0]);
    if ((isAmountName(name) && nameClass !== 'cursor') || !(isToken || readings.length > 0)) return [];
    const keys = [
      ...this.#keysOf(change, place, this.#wholeValues.get(place.path + change.app)),
      ...readings.map(({ context, app, copy }) => [`id ${context?.scope}`, app, copy] as const),
    ];
    return keys.flatMap(([scope, app, copy]) => {
      const pair = pairs.peek(owners, scope, app);
      return pair?.mirror === copy ? pair : [];
    });
  }

  #differ({ place, values, isBuilt }: Difference): void {
    // Inline code is never compared, but it may hold a token.
    if (
      !values ||
      (isBuilt && values[0].length > LIMITS.headBytes) ||
      (place.within === 'attribute' && UNSENT_ATTRIBUTES.test(place.name))
    )
      return;
    const { pairs, hosts, owners, keepsTokens, writeStart } = this.#context;
    // The usual case, which has nothing to teach.
    if (writeStart === undefined && place.name === 'id' && this.pairsOf(values[0]).includes(values[1])) return;
    if (/^(?:etag|last-modified)$/.test(place.name) && place.within === 'header')
      for (const path of [this.#path, this.#location]) if (path) pairs.offer(EVERYONE, validatorScope(path), ...values);
    for (const change of wordChanges(...values, hosts)) {
      if (change.type === 'asset' && change.app.startsWith('/'))
        pairs.offer(EVERYONE, 'asset', change.app, change.copy);
      for (const reading of idReadings(change, place, this.#path)) this.#noteId(reading, place);
      // Forms come late in a page, and must not lose their place to a long list before them.
      if (this.#offers >= LIMITS.pairsPerExchange * (place.within === 'control' ? 2 : 1)) continue;
      const name = nameAt(change, place);
      const isOwn = place.within === 'control' || isNamedAsToken(change, place) || classOf(name) === 'token';
      if (isOwn && !keepsTokens) continue;
      for (const [scope, app, copy] of this.#keysOf(change, place, values)) {
        pairs.offer(isOwn || scope !== ANYWHERE ? (owners[0] as string) : EVERYONE, scope, app, copy);
        this.#keepWhole(place.path + change.app, values);
        this.#offers++;
        const isSecret = scope === ANYWHERE && !LINK.test(app) && !NO_SECRET.test(isOwn ? '' : name);
        if (isSecret && !this.pairsOf(app).includes(copy)) this.secrets.push(detached(app), detached(copy));
      }
    }
  }

  /** As copies, since this may wait for a baseline, and must not keep both pages alive meanwhile. */
  #keepWhole(key: string, [app, copy]: readonly [string, string]): void {
    if (this.#wholeValues.has(key) || app.length > LIMITS.pairedCharacters) return;
    this.#wholeValues.set(detached(key), [detached(app), detached(copy)]);
    this.weight += key.length + app.length + copy.length;
  }

  /** Each scope in which a change could come back, with its two values there. */
  #keysOf(
    change: Change,
    place: Place,
    values: readonly [string, string] | undefined,
  ): (readonly [string, string, string])[] {
    if (change.type === 'origin' || change.type === 'asset') return [];
    const keys: (readonly [string, string, string])[] = [];
    const parameter = parameterOf(change);
    const [name, own] = parameter ? [parameter.name, parameter.values] : [place.name, values];
    const nameClass = classOf(name);
    if (place.within === 'control' && values) keys.push([`field ${place.name}`, ...values]);
    if (own && nameClass) keys.push([nameClass, ...own]);
    if (parameter && !isAmountName(name)) keys.push([`field ${name}`, ...parameter.values]);
    const long = new Map([
      [change.app, change.copy],
      change.words,
      ...(own && !/\s|^\/|:\/\//.test(own[0]) ? [own] : []),
    ] as [string, string][]);
    for (const [app, copy] of long) if (isUnguessable(app, nameClass !== undefined)) keys.push([ANYWHERE, app, copy]);
    return keys;
  }

  #noteId({ app, copy, context }: IdReading, place: Place): void {
    const { ids, pairs, owners, writeStart } = this.#context;
    if (
      !context?.scope ||
      !isIdShaped(app) ||
      !isIdShaped(copy) ||
      (/^\d+$/.test(app) !== /^\d+$/.test(copy) && app.length !== copy.length)
    )
      return;
    const { scope, as } = context;
    if (as === 'id' && writeStart !== undefined && !isError(this.#status)) {
      const isItsOwn =
        this.#status === CREATED &&
        scope === resourceOf(this.#path) &&
        (place.name === 'location' || place.name === 'id');
      ids.create(scope, app, copy, writeStart, isItsOwn);
    }
    // An id that no write made is this user's view alone, since it may as well be a regression.
    const isOpen =
      ids.mirrorOf(scope, app) === undefined && (!ids.isSettled(idKey(scope, app)) || this.pairsOf(app).includes(copy));
    if (isOpen && (as !== 'field' || this.pairsOf(app).includes(copy)) && this.#offers++ < LIMITS.pairsPerExchange)
      pairs.offer(owners[0] as string, `id ${scope}`, app, copy);
  }
}

/** The parameter of a URL that a change stands in. */
function parameterOf({
  before,
  app,
  copy,
  after,
}: Change): { name: string; values: readonly [string, string] } | undefined {
  const [, name, start = ''] = /[?&;#]([\w[\].-]+)=([^&=\s"']*)$/.exec(before) ?? [];
  const end = /^[^&#\s"'>]*/.exec(after)?.[0] ?? '';
  return name === undefined ? undefined : { name, values: [start + app + end, start + copy + end] };
}

function nameAt(change: Change, place: Place): string {
  return parameterOf(change)?.name ?? place.name;
}
