// The Common and Combined formats of nginx and Apache, and Apache's vhost_combined:
// shop.test:443 192.0.2.1 - ann [05/Jan/2026:12:00:00 +0100] "GET /a HTTP/1.1" 200 612 "REFERER" "AGENT"

import { type LoggedRequest, QUOTED, splitRequestLine, unescapeField } from './logged-request.ts';
import { findTime } from './times.ts';

const LINE = new RegExp(String.raw` \[(\d[^[\]]{15,40})\] ${QUOTED} (\d{3})(?: \S+(?: ${QUOTED} ${QUOTED})?)?`);
/** A name with a port, as in `shop:443`, or with a domain, as in `shop.test`. */
const VIRTUAL_HOST = /^(?:(?:[a-z][\w.-]*|[\d.]{7,15}):\d{1,5}|[\w-]+(?:\.[\w-]+)*\.[a-z]{2,}|localhost)$/i;
const CLIENT = /^[\w-]+[.:][\w.:-]+$|^::|^localhost$/;

export function readCommonLine(line: string): LoggedRequest | undefined {
  const found = LINE.exec(line);
  if (!found) return undefined;
  const [, time = '', asked, status, referer, userAgent] = found;
  const { method, target } = splitRequestLine(unescapeField(asked));
  return {
    method,
    target,
    status: Number(status),
    time: findTime(time),
    host: virtualHostOf(line.slice(0, found.index)),
    referer: unescapeField(referer),
    userAgent: unescapeField(userAgent),
  };
}

/** It stands before the client, the identity and the user. */
function virtualHostOf(start: string): string | undefined {
  const words = start.split(' ');
  const [host = '', client = ''] = words.slice(-4);
  return words.length >= 4 && VIRTUAL_HOST.test(host) && CLIENT.test(client) ? host : undefined;
}
