import { decodeBody } from '../../../core/content/coding.ts';
import { isWordy } from '../../../core/content/randomness.ts';
import type { TimeLimit } from '../../../core/content/time-limit.ts';
import { cacheOf } from '../../../core/helpers/cache.ts';
import { detached } from '../../../core/helpers/text.ts';
import { fieldValue, type Request, type Response, withoutFields } from '../../../core/http/message.ts';
import { pathOf } from '../../../core/http/serialize.ts';
import { LIMITS } from '../../../core/limits.ts';
import { Mask, type MaskSettings, SHORTEST_SECRET } from '../../../core/rules/mask.ts';
import { generalPath } from '../../diff/words/general-path.ts';
import type { CompareSettings } from '../../verdict/settings.ts';
import { templateMatcher } from './api.ts';
import type { RouteFolder } from './folding.ts';
import type { Folds } from './folds.ts';
import { operationOf } from './operation.ts';
import { routeMatcher } from './route.ts';

export type RouteSettings = Pick<CompareSettings, 'mask' | 'routes' | 'operations'>;

/** All in which the secrets of a request's path may be named as such. */
export interface RouteContext {
  readonly responses: readonly Response[];
  readonly secrets?: (() => readonly string[]) | undefined;
  /** Segments that are ids, whatever they look like. */
  readonly ids?: readonly string[] | undefined;
}

/** A cookie's value that is longer than this is no setting, whatever it looks like. */
const LONGEST_SETTING = 11;

/** Gives each request of one output its route. A route is shown in logs and reports, so it holds no secret. */
export class RouteNamer {
  readonly #mask: MaskSettings;
  readonly #namedRoute: (path: string) => string | undefined;
  readonly #folder: RouteFolder;
  readonly #withinTime: TimeLimit;
  /** Masking costs more than comparing does, and a path that holds a secret is a new one. */
  readonly #masked = cacheOf<string, string>(LIMITS.comparedRoutes * 4);

  constructor({ mask, routes, operations }: RouteSettings, folder: RouteFolder, withinTime: TimeLimit) {
    this.#mask = mask;
    const [usersRoute, documentedRoute] = [routeMatcher(routes), templateMatcher(operations)];
    this.#namedRoute = (path) => documentedRoute(path) ?? usersRoute(path);
    this.#folder = folder;
    this.#withinTime = withinTime;
  }

  routeOf(request: Request, context: RouteContext, onFold: (folds: Folds) => void): string {
    const path = this.#namedRoute(pathOf(request)) ?? this.#folder.fold(this.#safePath(request, context), onFold);
    const operation = this.#attempt(request, () => operationOf(request));
    return detached(`${request.method} ${path}`.slice(0, LIMITS.pathCharacters) + (operation ? ` (${operation})` : ''));
  }

  #safePath(request: Request, context: RouteContext): string {
    const path = (context.ids ?? []).reduce((text, id) => text.replace(`/${id}`, '/0'), pathOf(request));
    const general = generalPath(path);
    const segments = general.split('/').filter((segment) => segment.length >= SHORTEST_SECRET);
    if (segments.length === 0) return general;
    let safe = this.#masked.get(general);
    if (safe === undefined) {
      safe = detached(generalPath(this.#maskFor(request, context, segments).url(path)));
      this.#masked.set(detached(general), safe);
    }
    return safe;
  }

  #maskFor(request: Request, { responses, secrets }: RouteContext, segments: readonly string[]): Mask {
    const odd = segments.filter((segment) => !isPlainWord(segment));
    if (odd.length === 0) {
      // With `Cookie: tab=orders`, `/orders` is still a route.
      const hasLongWord = segments.some((segment) => segment.length > LONGEST_SETTING);
      return new Mask(this.#mask, [hasLongWord ? request : withoutFields(request, ['cookie'])]);
    }
    const messages = [request, ...responses];
    const secretValues = [...this.#mask.secretValues, ...(secrets?.() ?? [])];
    const mask = new Mask({ ...this.#mask, secretValues }, messages);
    for (const message of messages) {
      this.#attempt(message, () => {
        const body = decodeBody(message, LIMITS.comparedBodyBytes);
        if (odd.some((segment) => body.includes(segment)))
          mask.content(body.toString(), fieldValue(message, 'content-type') ?? '');
      });
    }
    return mask;
  }

  /** A body that cannot be opened names nothing. */
  #attempt<Result>(message: Request | Response, work: () => Result): Result | undefined {
    try {
      return message.body.length === 0 ? work() : this.#withinTime([message], work);
    } catch {
      return undefined;
    }
  }
}

function isPlainWord(segment: string): boolean {
  return !/\d/.test(segment) && isWordy(segment);
}
