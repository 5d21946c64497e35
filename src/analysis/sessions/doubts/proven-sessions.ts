import { cacheOf } from '../../../core/helpers/cache.ts';
import type { Response } from '../../../core/http/message.ts';
import { isSuccess } from '../../../core/http/status.ts';
import { LIMITS } from '../../../core/limits.ts';
import { compactKey } from '../tiered-cache.ts';

const ROUTES_PER_SESSION = 8;

/**
 * A session that began before the run works on a mirror that shares the app's secrets. That is proved once the mirror
 * has served it on a route that turns away requests without a session.
 */
export class ProvenSessions {
  readonly #guardedRoutes = cacheOf<string, true>(LIMITS.comparedRoutes);
  /** By session: the routes on which the mirror has served it. */
  readonly #served = cacheOf<string, readonly string[]>(LIMITS.provenSessions);

  /** Either side has turned away a request to this route that came without a session. */
  noteGuarded(route: string): void {
    this.#guardedRoutes.set(compactKey(route), true);
  }

  noteAnswer(session: string, route: string, app: Response, mirror: Response): void {
    if (!isSuccess(mirror.status) || mirror.status !== app.status || this.has(session)) return;
    const routes = new Set([compactKey(route), ...(this.#served.get(session) ?? [])]);
    this.#served.set(session, [...routes].slice(0, ROUTES_PER_SESSION));
  }

  has(session: string): boolean {
    return this.#served.get(session)?.some((route) => this.#guardedRoutes.has(route)) ?? false;
  }
}
