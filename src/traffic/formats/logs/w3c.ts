// The W3C's extended format, of CloudFront and IIS. A line names the fields of those that follow it:
// #Fields: date time cs-method cs-uri-stem cs-uri-query sc-status

import { unescapeBytes } from '../../../core/content/url.ts';
import { isCloudFrontsOwn } from './cloudfront.ts';
import { known, type LogFormat, withQuery } from './logged-request.ts';
import { findTime, fromEpoch } from './times.ts';

// Files that were joined may each have begun with a byte-order mark.
const FIELDS_LINE = /^(?:\xef\xbb\xbf)?#Fields:(.*)/i;
/** A word, or a text in either kind of quotes. */
const VALUE = /"[^"]*"(?!\S)|'[^']*'(?!\S)|\S+/g;

/** The format that a `#Fields:` line declares. Undefined for any other line. */
export function declaredFormat(directive: string): LogFormat | undefined {
  const names = FIELDS_LINE.exec(directive)?.[1]?.trim().toLowerCase().split(/\s+/);
  if (!names) return undefined;
  const isCloudFront = names.some((name) => name.startsWith('x-edge-'));
  // CloudFront escapes the `%` of each escape again.
  const asSent = (text: string | undefined): string | undefined =>
    isCloudFront ? text?.replace(/%25(?=[\da-f]{2})/gi, '%') : text;

  return (line) => {
    const values = line.includes('\t') ? line.split('\t') : (line.match(VALUE) ?? []);
    if (line.startsWith('#') || values.length < names.length / 2) return undefined;
    const field = (name: string): string | undefined =>
      known(values[names.indexOf(name)]?.replace(/^(["'])(.*)\1$/s, '$2'));
    const userAgent = asSent(field('cs(user-agent)') ?? field('cs-user-agent'));
    return {
      method: field('cs-method'),
      target: asSent(withQuery(field('cs-uri-stem') ?? field('cs-uri'), field('cs-uri-query'))),
      status: isCloudFrontsOwn(field('x-edge-result-type')) ? undefined : Number(field('sc-status')),
      time:
        findTime(`${field('date')} ${field('time')}`) ??
        fromEpoch(Number(field('timestamp') ?? field('timestamp(ms)'))),
      // CloudFront's `cs(Host)` is its own name for the site.
      host: field('x-host-header') ?? field('cs-host') ?? field('cs(host)'),
      referer: asSent(field('cs(referer)') ?? field('cs-referer')),
      // IIS writes a space as `+`.
      userAgent: userAgent?.includes(' ') ? userAgent : userAgent && unescapeBytes(userAgent, !isCloudFront),
      isSecure: field('cs-protocol') === 'https' || field('s-port') === '443',
    };
  };
}
