import { isSafeMethod } from '../../../core/http/message.ts';
import { toRecords } from '../../formats/gor/record.ts';
import type { HarEntry } from '../../formats/har/entry.ts';
import type { Flaw } from '../../formats/har/flaws.ts';
import type { Har } from '../../formats/har/read.ts';
import { HAR_CREATOR } from '../../formats/har/write.ts';
import { chooseEntries, noteFlaws, readHarFile } from './har.ts';
import type { Batches, Listeners } from './merge.ts';
import type { OpenedFile } from './open.ts';

const CHROME = 'WebInspector';
const KEEP_COOKIES: readonly string[] = [HAR_CREATOR, 'Firefox', 'Playwright', 'Polly.JS'];
const NO_COOKIES =
  'it holds no cookie and no Authorization header, so whatever needs a login will differ. Chrome leaves them out, unless you export the HAR "with sensitive data"';

/** Yields one host's requests, each as the client sent it or not at all. */
export async function* replayHar(recording: OpenedFile, wanted: string | undefined, listeners: Listeners): Batches {
  const { onLeftOut, onNote } = listeners;
  const har = await readHarFile(recording, listeners);
  const isPreferred = wanted === undefined ? await ownSiteTest(har) : undefined;
  const entries = chooseEntries(recording.file, har, { wanted, isPreferred }, onNote);
  for (let others = har.entries.length - entries.length; others > 0; others--) onLeftOut('other_host');
  for (const { requestFlaw, exchange } of entries) if (requestFlaw) onLeftOut('body_missing', exchange.request);
  noteFlaws(entries, outcomeOf, onNote);
  if (lacksCookies(har.creator, entries)) onNote(NO_COOKIES);
  const records = entries.flatMap(({ requestFlaw, exchange }) => (requestFlaw ? [] : toRecords(exchange)));
  if (records.length > 0) yield records;
}

function outcomeOf(flaw: Flaw): string {
  if (flaw.startsWith('request')) return 'not sent, and counted as body_missing';
  return flaw === 'answer body cut' ? 'whose body cannot be compared' : 'whose status alone can be compared';
}

/** Tests for the site on which most pages were open. Undefined when the file shows no page, or there is no choice. */
async function ownSiteTest({ pageHosts, entries }: Har): Promise<((host: string) => boolean) | undefined> {
  if (pageHosts.length === 0 || entries.every(({ host }) => host === entries[0]?.host)) return undefined;
  // The list of public suffixes is large. Only it tells that two apps under herokuapp.com are strangers.
  const { parse } = (await import('tldts')).default;
  const siteOf = (host: string): string => {
    const { domain, hostname } = parse(host, { allowPrivateDomains: true });
    return domain ?? hostname ?? host;
  };
  const pages = new Map<string, number>();
  for (const site of pageHosts.map(siteOf)) pages.set(site, (pages.get(site) ?? 0) + 1);
  const most = [...pages.values()].reduce((a, b) => Math.max(a, b));
  return (host) => pages.get(siteOf(host)) === most;
}

/** With an unknown tool, only a write without any is worth a word. */
function lacksCookies(creator: string, entries: readonly HarEntry[]): boolean {
  const exchanges = entries.map(({ exchange }) => exchange);
  const hasCredential = exchanges
    .flatMap(({ request, response }) => [...request.fields, ...(response?.message?.fields ?? [])])
    .some(({ key }) => key === 'cookie' || key === 'set-cookie' || key === 'authorization');
  if (hasCredential || KEEP_COOKIES.includes(creator) || entries.length === 0) return false;
  return creator === CHROME || exchanges.some(({ request }) => !isSafeMethod(request.method));
}
