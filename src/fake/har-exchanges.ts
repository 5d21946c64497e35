import type { HarEntry } from '../formats/har/entry.ts';
import type { Flaw } from '../formats/har/flaws.ts';
import type { HostChoice } from '../formats/har/hosts.ts';
import { TooLargeError } from '../formats/har/side-files.ts';
import { chooseEntries, noteFlaws, readHarFile } from '../inputs/file/har.ts';
import { badRecording, type OpenedFile } from '../inputs/file/open.ts';
import { LIMITS } from '../limits.ts';
import { ignore } from '../net/sockets.ts';
import type { Exchange } from '../pipeline/exchange.ts';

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
    (sum, { request, response }) => sum + request.body.length + (response?.body.length ?? 0),
    0,
  );
  if (bytes > LIMITS.harBytes) throw badRecording(opened.file, new TooLargeError().message);
  return exchanges;
}

/** A redirect needs no body. */
function withRedirect({ exchange, answerFlaw }: HarEntry): Exchange {
  return answerFlaw || exchange.response ? exchange : { ...exchange, response: exchange.responseHead };
}
