/** `*` stands for any text, and a path covers all that is under it. Wildcards alone never cover the status. */
export function ignoring(patterns: readonly string[]): (path: string) => boolean {
  const tests = patterns.map((written) => {
    const pattern = written.replace(/^\$\./, '').replace(/\[(?:\*|\d+)\]/g, '[]');
    const escaped = pattern.replace(
      /[^\w*]/g,
      (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
    );
    const source = escaped.replace(/^\*+\\u002e/, '(?:*\\.)?').replace(/\*+/g, '.*');
    return new RegExp(
      `^${pattern.startsWith('(') ? '' : '(?!\\()'}${source}(?:$|[.[])`,
      pattern.startsWith('header:') ? 'i' : '',
    );
  });
  return (path) => tests.some((test) => test.test(path));
}
