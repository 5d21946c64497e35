import { addToGroup } from '../../../core/helpers/groups.ts';
import { fieldValue, type Request, type Response } from '../../../core/http/message.ts';
import type { HostPort } from '../../../core/net/address.ts';
import { ignore } from '../../../core/net/sockets.ts';
import { readTurns, type Turn } from '../../../traffic/formats/conversations.ts';
import { adaptAnswer } from '../../fake/adapt.ts';
import { AnswerPicker } from '../../fake/answer-picker.ts';
import { readForFake } from '../../fake/recording-file.ts';

export interface Replies {
  /** The recorded services that are on neither 80 nor 443. */
  readonly otherPorts: readonly HostPort[];
  /** Gives the recorded answer to a call, or the reason that there is none. */
  answer(service: string, request: Request): Response | string;
}

export const HTTP_PORTS: readonly number[] = [80, 443];

/** As in `pay.test` for `pay.test.:443`, since the two usual ports are one service, and `search.test:9200`. */
export function serviceOf(request: Request, host = '', port?: number): string {
  const [, name, named] = /^(.*?)\.?(?::(\d+))?$/.exec(fieldValue(request, 'host')?.toLowerCase() ?? '') ?? [];
  const own = port ?? Number(named ?? 80);
  return (name || host) + (HTTP_PORTS.includes(own) ? '' : `:${own}`);
}

function withoutPort(service: string): string {
  return service.replace(/:\d+$/, '');
}

/** Reads the files of --isolate-reply, for all the hosts in them. */
export async function readReplies(
  files: readonly string[],
  ignored: readonly string[],
  onNote: (message: string) => void,
): Promise<Replies> {
  const byHost = new Map<string, Turn[]>();
  for (const file of files) {
    const recording = await readForFake(file, 'all', (message) => onNote(`${file}: ${message}`));
    const turns = readTurns(recording).filter(({ response }) => response);
    if (turns.length === 0) throw new Error(`${file}: it holds no responses to reply with`);
    for (const turn of turns) addToGroup(byHost, serviceOf(turn.request), turn);
  }
  const options = { loops: false, isStrict: false, matchesRoutes: true, ignored, onWarning: ignore };
  const pickers = new Map([...byHost].map(([service, turns]) => [service, new AnswerPicker(turns, options)]));
  const withPorts = [...pickers.keys()].filter((service) => withoutPort(service) !== service);
  return {
    otherPorts: withPorts.map((service) => ({
      host: withoutPort(service).replace(/^\[|\]$/g, ''),
      port: Number(service.replace(/.*:/, '')),
    })),
    answer(service, request) {
      // A service may have been recorded on another port than the command calls it on.
      const recorded = pickers.has(service) ? service : withPorts.find((each) => withoutPort(each) === service);
      const found =
        pickers.get(recorded ?? '')?.match(request) ?? `no call to ${service} was recorded. See --isolate-reply`;
      return typeof found === 'string' ? found : adaptAnswer(found, request);
    },
  };
}
