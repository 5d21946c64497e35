import { LIMITS } from '../limits.ts';
import type { Observer, Place } from './difference.ts';
import { compareValues } from './difference.ts';

interface Literal {
  /** The key or the variable that it is given to, if any. */
  readonly name: string;
  readonly written: string;
}

interface Script {
  /** All that is neither a literal, a comment nor spacing. */
  readonly code: string;
  readonly literals: readonly Literal[];
}

const COMMENT = String.raw`/\*[^]*?(?:\*/|$)|(?<![:\\])//[^\n]*`;
const QUOTED = String.raw`"[^"\\\n]*(?:\\.[^"\\\n]*)*"|'[^'\\\n]*(?:\\.[^'\\\n]*)*'|\x60[^\x60\\]*(?:\\[^][^\x60\\]*)*\x60`;
/** As in `-1.5`, `true` or a minifier's `!0`. */
const BARE = String.raw`(?<![\w$.])(?:-?\d[\w.]*|true|false|null|undefined|![01])(?![\w$])`;
const TOKEN = new RegExp(`(${COMMENT})|${QUOTED}|${BARE}`, 'g');
/** As before the value in `apiUrl: "…"`, `window.locale = "…"` or `"total": 5`. */
const NAME_BEFORE = /([a-z_$][\w$-]*)["']?\]?\s*[:=]\s*$/i;
const NAME_CHARACTERS = 60;
/** Marks of a bundler's output and of a streamed component tree, whose literals are code too. */
const GENERATED = /webpack|__vite|parcelRequire|TURBOPACK|__next_f|__FLIGHT|\$R[BCSX]\(/;

/** Where two scripts are the same code around other literals, compares those. Otherwise they differ by their builds. */
export function alignLiterals(app: string, copy: string, place: Place, observer: Observer): void {
  if (app === copy) return;
  const [ours, theirs] = [app, copy].map((text) => (GENERATED.test(text) ? undefined : readScript(text)));
  if (!ours || ours.code !== theirs?.code || !differsIn(ours, theirs))
    return observer.differ({ kind: 'changed', place, app, copy, values: [app, copy], isBuilt: true });
  for (const [at, { name, written }] of ours.literals.entries()) {
    const other = (theirs.literals[at] as Literal).written;
    if (written === other) continue;
    const own: Place = {
      ...place,
      path: name ? `${place.path} ${name}`.slice(0, LIMITS.pathCharacters) : place.path,
      location: `${place.location}/${at}`,
      within: 'literal',
      name,
      owner: '',
      item: `${place.item ?? ''} ${at}`,
    };
    const values = [unquoted(written), unquoted(other)] as const;
    if (isQuoted(written) === isQuoted(other)) compareValues(own, ...values, observer);
    else
      observer.differ({
        kind: 'type changed',
        place: own,
        app: written,
        copy: other,
        copyType: String(isQuoted(other)),
      });
  }
}

function differsIn(one: Script, other: Script): boolean {
  return one.literals.some(({ written }, at) => written !== other.literals[at]?.written);
}

function readScript(text: string): Script {
  const literals: Literal[] = [];
  const code = text.replace(TOKEN, (written: string, comment: string | undefined, at: number) => {
    if (comment !== undefined) return '';
    const name = NAME_BEFORE.exec(text.slice(Math.max(0, at - NAME_CHARACTERS), at))?.[1] ?? '';
    literals.push({ name, written });
    return '\0';
  });
  return { code: code.replace(/\s+/g, ''), literals };
}

function isQuoted(written: string): boolean {
  return /^["'`]/.test(written);
}

function unquoted(written: string): string {
  if (!isQuoted(written)) return written;
  return written.slice(1, -1).replace(/\\(?:u([\da-f]{4})|x([\da-f]{2})|(.))/gi, (_, long, short, plain) => {
    if (plain === undefined) return String.fromCharCode(Number.parseInt(long ?? short, 16));
    return /[nrt]/.test(plain) ? ' ' : plain;
  });
}
