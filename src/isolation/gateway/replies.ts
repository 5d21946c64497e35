import { adaptAnswer } from '../../fake/adapt.ts';
import { AnswerPicker } from '../../fake/answer-picker.ts';
import { readForFake } from '../../fake/recording-file.ts';
import { readTurns, type Turn } from '../../formats/conversations.ts';
import { addToGroup } from '../../groups.ts';
import type { Request, Response } from '../../http/message.ts';
import { fieldValue } from '../../http/message.ts';
import { ignore } from '../../net/sockets.ts';

/** Gives the recorded answer to a call, or the reason that there is none. */
export type Replies = (host: string, request: Request) => Response | string;

/** Without its port, since only two are served, and they are one service. */
export function hostOf(request: Request): string | undefined {
  const host = fieldValue(request, 'host')?.toLowerCase() ?? '';
  // As in `pay.test:443`, and `pay.test.` with the root's dot.
  return host.replace(/\.?(?::\d+)?$/, '') || undefined;
}

/** Reads the files of --isolate-reply, for all the hosts in them. */
export async function readReplies(
  files: readonly string[],
  ignored: readonly string[],
  onNote: (message: string) => void,
): Promise<Replies> {
  const byHost = new Map<string | undefined, Turn[]>();
  for (const file of files) {
    const recording = await readForFake(file, 'all', (message) => onNote(`${file}: ${message}`));
    const turns = readTurns(recording).filter(({ response }) => response);
    if (turns.length === 0) throw new Error(`${file}: it holds no responses to reply with`);
    for (const turn of turns) addToGroup(byHost, hostOf(turn.request), turn);
  }
  const options = { loops: false, isStrict: false, ignored, onWarning: ignore };
  const pickers = new Map([...byHost].map(([host, turns]) => [host, new AnswerPicker(turns, options)]));
  return (host, request) => {
    const found = pickers.get(host)?.match(request) ?? `no call to ${host} was recorded. See --isolate-reply`;
    return typeof found === 'string' ? found : adaptAnswer(found, request);
  };
}
