import { LIMITS } from '../../core/limits.ts';
import { ignore } from '../../core/net/sockets.ts';
import { asWhole, type Exchange } from '../../core/pipeline/exchange.ts';
import type { HarEntry } from '../../traffic/formats/har/entry.ts';
import type { Flaw } from '../../traffic/formats/har/flaws.ts';
import type { HostChoice } from '../../traffic/formats/har/hosts.ts';
import { TooLargeError } from '../../traffic/formats/har/side-files.ts';
import { chooseEntries, noteFlaws, readHarFile } from '../../traffic/inputs/file/har.ts';
import { badRecording, type OpenedFile } from '../../traffic/inputs/file/open.ts';

/** A fake sends no request, so one that is only like the client's still serves to choose an answer. */
const HARMLESS: readonly Flaw[] = ['request body changed', 'request body dropped'];

/** What a fake can use of a HAR file. */
export async function readHarExchanges(
  opened: OpenedFile,
  hosts: HostChoice | 'all',
  onNote: (message: string) => void,
): Promise<Exchange[]> {
  const onDamage = (entry: number, problem: string): void => onNote(`entry ${entry} is left out: ${problem}`);
  const har = await readHarFile(opened, { onDamage, onLeftOut: ignore });
  const entries = hosts === 'all' ? har.entries : chooseEntries(opened.file, har, hosts, onNote);
  const isUsable = ({ requestFlaw }: HarEntry): boolean => !requestFlaw || HARMLESS.includes(requestFlaw);
  const outcomeOf = (flaw: Flaw): string => (HARMLESS.includes(flaw) ? 'unlike what the client sent' : 'left out');
  noteFlaws(entries, outcomeOf, onNote);
  const exchanges = entries.filter(isUsable).map(withRedirect);
  if (exchanges.length === 0) throw badRecording(opened.file, 'it holds no requests');
  // Many entries may name one side file, and each gets a copy here.
  const bytes = exchanges.reduce(
    (sum, { request, response }) => sum + request.body.length + (response?.message?.body.length ?? 0),
    0,
  );
  if (bytes > LIMITS.harBytes) throw badRecording(opened.file, new TooLargeError().message);
  return exchanges;
}

/** A redirect needs no body. */
function withRedirect({ exchange, answerFlaw }: HarEntry): Exchange {
  return answerFlaw ? exchange : { ...exchange, response: asWhole(exchange.response?.message) };
}
