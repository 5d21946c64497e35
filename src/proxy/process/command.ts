import fs from 'node:fs';
import { SHELL, shellArguments } from './shell.ts';

export interface AppCommand {
  readonly file: string;
  readonly args: readonly string[];
  /** From the leading NAME=value words. */
  readonly assignments: Readonly<Record<string, string>>;
}

export interface PortMove {
  readonly from: number;
  readonly to: number;
}

const ASSIGNMENT = /^([A-Za-z_]\w*)=(.*)$/s;
const PORT_VARIABLE = /\$PORT\b|\$\{PORT(?::-\d*)?\}/g;
/** As in `-p`, `--port`, `--bind` or `ASPNETCORE_URLS`. */
const LISTENING_NAME = /(?:^-[pPlb]|(?:port|listen|bind|binding|addr|address|urls|http|socket|server))$/i;
/** As in `--db-port` or `REDIS_URL`, and words that only end in `port`. */
const OTHER_SERVICE =
  /(?:^|[-_.])(?:db|database|redis|mysql|postgres|pg|mongo|smtp|cache|upstream|remote|target|public|external|advertised?|re?port|support|export|import|transport)(?:[-_.]|$)/i;
/** As in `--port=5000`, `PORT=5000` or `-p5000`. Its groups are the name and the value. */
const NAME_AND_VALUE = /^(-[plb](?=[\d:[*]|tcp:|localhost)|[-\w.:]+=)(.*)$/s;
/** As in `--`, `--no-reload` or `--cgi`. */
const VALUELESS_FLAG = /^--(?:no.*|cgi)?$/;
const EVERY_INTERFACE = String.raw`0\.0\.0\.0|0|\[::0?\]|::|\*|\+|`;
const LOOPBACK = String.raw`localhost|127(?:\.\d+){3}|\[::1\]`;

/** Reads a command as a Procfile would, with the port to listen on moved. */
export function resolveCommand(words: readonly string[], move: PortMove): AppCommand {
  // The last word is always the command, even if it is a quoted line that starts with an assignment.
  const start = words.findIndex((word, at) => at === words.length - 1 || !ASSIGNMENT.test(word));
  const expand = (word: string): string => word.replace(PORT_VARIABLE, String(move.to));
  const assignments = Object.fromEntries(
    words.slice(0, start).map((word) => {
      const moved = word.includes(' ') ? moveInLine(word, move) : movePort(word, '', move);
      return (ASSIGNMENT.exec(expand(moved)) as RegExpExecArray).slice(1);
    }),
  );
  const [file = '', ...args] = words.slice(start);
  if (args.length === 0 && /[\s;&|<>$]/.test(file) && !fs.existsSync(file)) {
    return { file: SHELL, args: shellArguments(moveInLine(file, move)), assignments };
  }
  const moved = args.map((word, at) => {
    const previous = words[start + at] ?? '';
    const program = words.slice(0, start + at).findLast((earlier) => !earlier.startsWith('-')) ?? '';
    const isShellLine = /^-[a-z]*c$/.test(previous) && /(?:^|\/)(?:ba|da|z)?sh$/.test(program);
    // A shell expands $PORT itself, and knows its own quoting.
    return isShellLine ? moveInLine(word, move) : expand(movePort(word, at === 0 ? '' : previous, move));
  });
  return { file, args: moved, assignments };
}

export function moveInLine(line: string, move: PortMove): string {
  let previous = '';
  return line.replace(/[^\s;&|"'()]+/g, (word, at: number) => {
    // In `TIMEOUT="5000"`, the name is cut off from its value by the quote.
    const isValue = previous.endsWith('=') && /["']/.test(line[at - 1] ?? '');
    const moved = isValue ? movePort(previous + word, '', move).slice(previous.length) : movePort(word, previous, move);
    previous = word;
    return moved;
  });
}

function movePort(word: string, previous: string, move: PortMove): string {
  const [, name, value] = NAME_AND_VALUE.exec(word) ?? [];
  if (name !== undefined && value !== undefined) {
    // A value can hold a flag of its own, as in JAVA_OPTS=-Dserver.port=5000.
    if (value.startsWith('-')) return name + movePort(value, '', move);
    return name + moveInValue(value, name.replace(/=$/, ''), move);
  }
  const belongsToFlag = previous.startsWith('-') && !previous.includes('=') && !VALUELESS_FLAG.test(previous);
  return moveInValue(word, belongsToFlag ? previous : undefined, move);
}

/** `name` is the flag or variable that the value belongs to, if any. */
function moveInValue(value: string, name: string | undefined, { from, to }: PortMove): string {
  const isOthers = name !== undefined && OTHER_SERVICE.test(name);
  const isListening = !isOthers && (name === undefined || LISTENING_NAME.test(name));
  if (value === String(from)) return isListening ? String(to) : value;
  if (isOthers) return value;
  // A loopback URL may be a link that the app hands out, unless its flag says otherwise.
  const loopbackSchemes = isListening ? 'tcp[46]?|ssl|https?' : 'tcp[46]?|ssl';
  const hosts = `(?:(?:tcp[46]?|ssl|https?)://)?(?:${EVERY_INTERFACE})|(?:(?:${loopbackSchemes})://)?(?:${LOOPBACK})|tcp`;
  return value.replace(new RegExp(`(?<=^|[,;])(${hosts}):${from}(?=$|[/?,;:])`, 'g'), `$1:${to}`);
}
