import { isSafeMethod, type Response } from '../../../core/http/message.ts';
import { pathOf } from '../../../core/http/serialize.ts';
import { FORBIDDEN } from '../../../core/http/status.ts';
import { generalPath } from '../../diff/words/general-path.ts';
import type { SessionView } from '../../verdict/session-view.ts';
import type { SendSlot } from '../order/schedule.ts';
import type { SessionRequest } from '../requests.ts';
import { Disorder } from './disorder.ts';
import { followsMissedWrite, noteMissed } from './losses.ts';
import { ProvenSessions } from './proven-sessions.ts';
import { asksForLogin, isRefused, lacksSession } from './refusals.ts';

/** Says when a difference may be our doing, and not the mirror's. */
export class Doubts {
  readonly disorder = new Disorder();
  readonly #proven = new ProvenSessions();

  /** `mayLackRead`: it carries a value that may have come from a read which was left out. */
  about(
    followed: SessionRequest,
    slot: SendSlot,
    mirror: Response | undefined,
    mayLackRead: boolean,
  ): Pick<SessionView, 'lacksSession' | 'doubt'> {
    const { exchange, session, isLogin } = followed;
    const app = exchange.response?.message;
    const isTurnedDown = app !== undefined && mirror !== undefined && isRefused(app, mirror);
    // A 403 in a session that the mirror has accepted is never excused by an earlier refusal.
    const isAccepted = session.isAccepted && !session.isBroken && !followed.isFirstPassword;
    const isForbidden = isAccepted && isTurnedDown && mirror.status === FORBIDDEN;
    const lacksWrite = followsMissedWrite(followed) && !(isForbidden && !session.hasUnsentWrite);
    const lacksSession = app && mirror && this.#lacksSession(followed, app, mirror);

    if (!mirror) noteMissed(followed, 'unsent');
    else if (isTurnedDown) noteMissed(followed, isForbidden ? 'forbidden' : 'refused');
    else if (isLogin) session.isBroken = false;
    session.isAccepted ||= mirror !== undefined && mirror.status === app?.status && !asksForLogin(mirror);

    if (this.disorder.affects(slot)) return { lacksSession, doubt: 'out_of_order' };
    if (isTurnedDown && mayLackRead && !isSafeMethod(exchange.request.method))
      return { lacksSession, doubt: 'too_many' };
    return { lacksSession, doubt: lacksWrite ? 'no_session' : undefined };
  }

  #lacksSession(followed: SessionRequest, app: Response, mirror: Response): SessionView['lacksSession'] {
    const { stranger } = followed.identity;
    const route = (): string => `${followed.exchange.request.method} ${generalPath(pathOf(followed.exchange.request))}`;
    const isTurnedAway = lacksSession(followed, app, mirror);
    if (followed.sessionIds.length === 0 && [app, mirror].some(asksForLogin)) this.#proven.noteGuarded(route());
    if (stranger === undefined) return isTurnedAway ? 'lost' : undefined;
    this.#proven.noteAnswer(stranger, route(), app, mirror);
    return isTurnedAway && !this.#proven.has(stranger) ? 'began before' : undefined;
  }
}
