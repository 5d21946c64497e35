import { CALL_ROUTE } from '../../../analysis/diff/calls/call.ts';
import { generalPath } from '../../../analysis/diff/words/general-path.ts';
import { namedOperationOf } from '../../../analysis/report/routes/operation.ts';
import { routeMatcher } from '../../../analysis/report/routes/route.ts';
import { detached } from '../../../core/helpers/text.ts';
import type { Request } from '../../../core/http/message.ts';
import { pathOf } from '../../../core/http/serialize.ts';
import { LIMITS } from '../../../core/limits.ts';
import { Mask } from '../../../core/rules/mask.ts';
import { serveRequests } from '../../fake/serve-requests.ts';
import type { GatewaySetup } from '../messages.ts';
import { httpCall } from './call-content.ts';
import type { CallLog } from './call-log.ts';
import type { CommandConnection } from './command-connection.ts';
import { type Replies, serviceOf } from './replies.ts';

/** Answers a command's HTTP calls from the recordings. */
export function httpService(
  setup: GatewaySetup,
  replies: Replies,
  calls: CallLog,
): (connection: CommandConnection) => Promise<void> {
  const namedRoute = routeMatcher(setup.routes);

  /** `whole` is undefined for a call of which only the head could be read. */
  function note(host: string, head: Request, whole: Request | undefined, isAnswered: boolean): void {
    const mask = new Mask(setup.mask, [head]);
    const path = namedRoute(pathOf(head)) ?? generalPath(mask.url(pathOf(head)));
    const operation = namedOperationOf(head);
    const route = `${head.method} ${host}${path}`.slice(0, LIMITS.pathCharacters);
    const name = detached(operation ? `${route} (${operation})` : route);
    calls.count('call', name, isAnswered);
    calls.keep(
      CALL_ROUTE + name,
      () => whole && httpCall(whole, (key) => mask.isSecretHeader(key) || setup.comparedHeaders.includes(key)),
    );
  }

  return async (connection) => {
    const { port } = connection;
    const isSecure = port === 443 || (port !== 80 && (await connection.beginsWithTls(LIMITS.callIdleMs)));
    const socket = isSecure ? await connection.secured() : connection.socket;
    if (!socket) return;
    serveRequests(socket, {
      mostBytes: LIMITS.callBytes,
      missStatus: 503,
      answer(request) {
        connection.hold(0);
        const host = serviceOf(request, connection.host, port);
        const answer = replies.answer(host, request);
        note(host, request, request, typeof answer !== 'string');
        return answer;
      },
      onHeld: (bytes) => connection.hold(bytes),
      onRefused(head) {
        if (head) note(serviceOf(head, connection.host, port), head, undefined, false);
        else calls.count('refused', `${connection.host}:${connection.port}`);
      },
    });
  };
}
