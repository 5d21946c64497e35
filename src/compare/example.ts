import { fieldValue, mediaType, type Request } from '../http/message.ts';
import { LIMITS } from '../limits.ts';
import type { Mask } from '../rules/mask.ts';
import { REDACTED } from '../rules/names.ts';
import { shorten } from '../text.ts';
import { describeBytes, jsonOf, type Opened } from './answers.ts';
import { curlCommand } from './curl.ts';
import type { Difference } from './differences.ts';
import { formatJson } from './json.ts';

export interface Example {
  /** Repeats the copy. Masked values must be filled in. */
  readonly curl: string;
  readonly app: string | null;
  readonly copy: string | null;
  /** The start of both whole answers. */
  readonly answers?: { readonly app: string; readonly copy: string } | undefined;
}

export interface Scene {
  readonly baseUrl: string;
  readonly request: Request;
  readonly app: Opened;
  /** Or why there was no answer. */
  readonly copy: Opened | string;
  readonly mask: Mask;
}

const VALUE_CHARACTERS = 300;
const LEAD_IN_CHARACTERS = 60;

export function makeExample({ path, app, copy }: Difference, scene: Scene): Example {
  const [appValue, copyValue] = [app, copy].map((value) =>
    value === undefined
      ? undefined
      : scene.mask.isSecret(path)
        ? REDACTED
        : scene.mask.text(scene.mask.content(value, '') ?? ''),
  );
  // Of long values, show the stretch where they part.
  let same = 0;
  while (appValue && same < appValue.length && appValue[same] === copyValue?.[same]) same++;
  const from = same > VALUE_CHARACTERS - LEAD_IN_CHARACTERS ? same - LEAD_IN_CHARACTERS : 0;
  const show = (value?: string): string | null =>
    value === undefined ? null : (from ? '…' : '') + shorten(value.slice(from), VALUE_CHARACTERS);
  const showAnswer = (answer: Opened | string): string =>
    typeof answer === 'string' ? answer : answerText(answer, scene.mask);
  return {
    curl: curlCommand(scene.baseUrl, scene.request, scene.mask),
    app: show(appValue),
    copy: show(copyValue),
    answers: { app: showAnswer(scene.app), copy: showAnswer(scene.copy) },
  };
}

function answerText(answer: Opened, mask: Mask): string {
  const { response, bytes } = answer;
  const masked = answer.text === undefined ? undefined : mask.content(answer.text, mediaType(response));
  const json = jsonOf({ ...answer, text: masked });
  const body =
    json === undefined || bytes.length > LIMITS.headBytes ? (masked ?? describeBytes(bytes)) : formatJson(json, 2);
  const type = fieldValue(response, 'content-type');
  const head = `${response.status} ${response.reason}${type ? `\nContent-Type: ${type}` : ''}`;
  return shorten(mask.text(`${head}\n\n${body}`), LIMITS.exampleCharacters);
}
