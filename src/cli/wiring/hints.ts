import type { Log } from '../../core/observe/log.ts';
import { type HttpTapOptions, SPEAKS_HTTP_2, SPEAKS_TLS } from '../../proxy/tee/http-tap.ts';

const REMEDIES: Readonly<Record<string, string>> = {
  [SPEAKS_HTTP_2]:
    'Only HTTP/1 can be copied to an HTTP output. Have the router speak HTTP/1.1 to this port, or copy the bytes with --output-raw',
  [SPEAKS_TLS]: 'Encrypted traffic cannot be copied. End TLS before this port',
};

/** Says once what a tap has come across, with the remedy. */
export function tapHints(log: Log, innerPort: number | undefined): Pick<HttpTapOptions, 'onStop' | 'onRedirect'> {
  const toInnerPort = new RegExp(`^(?:https?:)?//[^/]*:${innerPort}(?:[/?#]|$)`);
  return {
    onStop(cause) {
      const remedy =
        REMEDIES[cause] ?? 'The rest of that connection is relayed and not copied. To copy any bytes, use --output-raw';
      log.once(`tap ${cause}`, 'connection-not-copied', { cause, message: remedy });
    },
    onRedirect(location) {
      if (innerPort === undefined || !toInnerPort.test(location)) return;
      const message = `the app redirects to its inner port, ${innerPort}, and clients that follow are not copied. Have it build URLs from the Host header, or set its public URL`;
      log.once('inner-port', 'hint', { message });
    },
  };
}
