import { CALL_ROUTE } from '../../diff/call.ts';
import { generalPath } from '../../diff/general-path.ts';
import { serveRequests } from '../../fake/serve-requests.ts';
import type { Request } from '../../http/message.ts';
import { pathOf } from '../../http/serialize.ts';
import { LIMITS } from '../../limits.ts';
import { routeMatcher } from '../../report/route.ts';
import { Mask } from '../../rules/mask.ts';
import { detached } from '../../text.ts';
import type { GatewaySetup } from '../messages.ts';
import { httpCall } from './call-content.ts';
import type { CallLog } from './call-log.ts';
import { hostOf, type Replies } from './replies.ts';
import type { Visit } from './visit.ts';

export const HTTP_PORTS: readonly number[] = [80, 443];

/** Answers a command's HTTP calls from the recordings. */
export function httpService(setup: GatewaySetup, replies: Replies, calls: CallLog): (visit: Visit) => Promise<void> {
  const namedRoute = routeMatcher(setup.routes);

  /** `whole` is undefined for a call of which only the head could be read. */
  function note(host: string, head: Request, whole: Request | undefined, isAnswered: boolean): void {
    const mask = new Mask(setup.mask, [head]);
    const path = namedRoute(pathOf(head)) ?? generalPath(mask.url(pathOf(head)));
    const name = detached(`${head.method} ${host}${path}`.slice(0, LIMITS.pathCharacters));
    calls.count('call', name, isAnswered);
    calls.keep(CALL_ROUTE + name, () => whole && httpCall(whole, (key) => mask.isSecretHeader(key)));
  }

  return async (visit) => {
    const socket = visit.port === 443 ? await visit.secured() : visit.socket;
    if (!socket) return;
    serveRequests(socket, {
      mostBytes: LIMITS.callBytes,
      missStatus: 503,
      answer(request) {
        visit.hold(0);
        const host = hostOf(request) ?? visit.host;
        const answer = replies(host, request);
        note(host, request, request, typeof answer !== 'string');
        return answer;
      },
      onHeld: (bytes) => visit.hold(bytes),
      onRefused(head) {
        if (head) note(hostOf(head) ?? visit.host, head, undefined, false);
        else calls.count('call', `${visit.host}:${visit.port}`, false);
      },
    });
  };
}
