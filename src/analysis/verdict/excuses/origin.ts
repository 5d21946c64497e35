import type { Change } from '../../diff/words/change.ts';
import type { Origin } from '../../diff/words/origins.ts';

/** As in `https://shop.test`, `//shop.test` or `shop.test`. Its groups are the scheme and the host. */
const WHOLE_ORIGIN = /^(?:((?:http|ws)s?):)?(?:\/\/)?(.*)$/;

/** True when the mirror names itself where the old side does. A baseline may be set up to go by the app's name. */
export function isOwnOrigin(change: Change, { app, old, mirror }: Record<'app' | 'old' | 'mirror', Origin>): boolean {
  return change.type === 'origin' && (isEachOwnOrigin(change, old, mirror) || isEachOwnOrigin(change, app, mirror));
}

/** True when each side names itself: both under one scheme, or each under its own. */
function isEachOwnOrigin(change: Change, old: Origin, copy: Origin): boolean {
  const [, ourScheme, ourHost = ''] = WHOLE_ORIGIN.exec(change.old) ?? [];
  const [, theirScheme, theirHost = ''] = WHOLE_ORIGIN.exec(change.copy) ?? [];
  if (!old.hosts.includes(ourHost) || !copy.hosts.includes(theirHost)) return false;
  const isOwn = (scheme: string | undefined, origin: Origin): boolean =>
    scheme?.replace('ws', 'http') === origin.scheme;
  return ourScheme === theirScheme || (isOwn(ourScheme, old) && isOwn(theirScheme, copy));
}
