import { isWordy } from '../../../core/content/randomness.ts';

/** As in `css-1x2y3z`, `svelte-9k3j2h` and `sc-bdVaJa`, or with a label, as in `css-1x2y3z-Button`. */
const PREFIXED = /^((?:css|svelte|sc)-)([a-z\d]{4,10})((?:-[\w-]+)?)$/i;
/** A CSS module's, as in `Button_root__a3F9x` or `_root_1x2y3_12`. */
const SUFFIXED = /^(.+?__)([\w-]{5,8})()$|^(_.+_)([a-z\d]{5})(_\d+)$/;
/** Beside an `sc-` class stands one that is a hash alone, as in `sc-bdVaJa iXyZab`. */
const BARE_HASH = /^[a-z]*[A-Z][a-zA-Z]*$/;
/** As in `primary`, `navBar` or `col-12`. */
const PLAIN_WORDS = /^[a-z]+(?:[-_]+[a-z]+|[A-Z][a-z]+)*(?:-?\d\d?)?$/;

interface Generated {
  /** The name with a star for its hash. */
  readonly general: string;
  readonly isHash: boolean;
}

/** Two elements' classes, with a star for each hash that a build has made. */
export function withoutGeneratedParts(old: readonly string[], copy: readonly string[]): [string[], string[]] {
  const read = (names: readonly string[]): Generated[] => {
    const isStyled = names.some((name) => name.startsWith('sc-'));
    return names.map((name) => readName(name, isStyled));
  };
  const ours = read(old);
  const theirs = read(copy);
  // A short hash can read as a word by chance, but hardly on both sides.
  const hashed = new Set([...ours, ...theirs].filter(({ isHash }) => isHash).map(({ general }) => general));
  const starred = (names: readonly string[], generated: readonly Generated[]): string[] =>
    generated.map(({ general }, at) => (hashed.has(general) ? general : (names[at] as string)));
  return [starred(old, ours), starred(copy, theirs)];
}

function readName(name: string, isStyled: boolean): Generated {
  if (isStyled && name.length <= 7 && BARE_HASH.test(name)) return { general: '*', isHash: !isWord(name) };
  const [start, hash, end] =
    (PREFIXED.exec(name) ?? SUFFIXED.exec(name))?.slice(1).filter((part) => part !== undefined) ?? [];
  return hash === undefined ? { general: name, isHash: false } : { general: `${start}*${end}`, isHash: !isWord(hash) };
}

function isWord(text: string): boolean {
  return PLAIN_WORDS.test(text) && isWordy(text);
}
